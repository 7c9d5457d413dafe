"""Whether values have one mode, or two with a gap between them."""

import numpy as np

from tsgraph.compute.arrays import Floats, Indices
from tsgraph.diagnose.instability.dip import dip_test

SILVERMAN_RESAMPLES = 500
SILVERMAN_VARIANT = f"{SILVERMAN_RESAMPLES} resamples, rescaled to the sample's variance"

_BINS = 600
_TRIMMED = 0.01  # the share of values at each end that the dip test ignores
_DIP_SAMPLE = 50_000  # larger samples are thinned, or the test would find a mode in every ripple


def silverman_p(values: Floats, rng: np.random.Generator) -> float:
    """The p-value of Silverman's test of one mode against more. A few outliers can decide it.

    The critical bandwidth h is the least at which a Gaussian kernel density has one mode. The p-value is the share of
    resamples from that density which still have several at h. All is done on bins, so the resamples' cost does not
    depend on the number of values.
    """
    if np.ptp(values) == 0:
        return 1.0
    z = (values - values.mean()) / values.std()
    h = _critical_bandwidth(z)
    counts, centres = _binned(z, margin=4 * h)
    density = counts @ _gaussian(centres, h)
    resamples = rng.multinomial(len(z), density / density.sum(), size=SILVERMAN_RESAMPLES)
    # Shrinking a resample back to unit variance is the same as widening the kernel by that factor.
    several = _count_modes(resamples, centres, h * np.sqrt(1 + h**2)) > 1
    return float(several.mean())


def dip_p(values: Floats) -> float:
    """The p-value of Hartigan's dip test of one mode against more, on the central 98% of the values.

    Nodes with the same neighbours have the same value, and each such spike would count as a mode. So the values are
    first blurred by a twentieth of their interquartile range, with Gaussian noise, which cannot add a mode.
    """
    trim = int(_TRIMMED * len(values))
    blur = np.ptp(np.quantile(values, [0.25, 0.75])) / 20
    central = np.sort(np.random.default_rng(0).normal(values, blur))[trim : len(values) - trim]
    if len(central) < 4 or central[0] == central[-1]:
        return 1.0
    return dip_test(central[:: 1 + len(central) // _DIP_SAMPLE])


def crowding(values: Floats) -> float:
    """How crowded zero is: 0 if it lies in an empty gap, 1 if the values on one side are densest right beside it.

    On each side, count the values in a window a quarter of that side's median wide: beside zero, and where the count
    is highest. The result is the larger of the two sides' ratios. Counts and medians take no notice of outliers.

    >>> crowding(np.array([-1.1, -1.0, -0.9, 0.9, 1.0, 1000.0])), crowding(np.linspace(-1, 1, 101) ** 3)
    (0.0, 1.0)
    """
    return max(_crowding_on(np.sort(side)) for side in (values[values >= 0], -values[values <= 0]) if len(side))


def _crowding_on(side: Floats) -> float:
    width = np.median(side) / 4
    beside_zero = np.searchsorted(side, width, side="right")
    highest = (np.searchsorted(side, side + width, side="right") - np.arange(len(side))).max()
    return float(beside_zero / highest)


def _critical_bandwidth(z: Floats) -> float:
    """Found by bisection: with a Gaussian kernel the number of modes never rises with the bandwidth."""
    counts, centres = _binned(z, margin=np.ptp(z) / 100)
    low, high = centres[1] - centres[0], np.ptp(z)
    while high > 1.001 * low:
        middle = np.sqrt(low * high)
        low, high = (middle, high) if _count_modes(counts[None], centres, middle)[0] > 1 else (low, middle)
    return float(high)


def _binned(z: Floats, margin: float) -> tuple[Indices, Floats]:
    counts, edges = np.histogram(z, _BINS, range=(z.min() - margin, z.max() + margin))
    return counts, (edges[:-1] + edges[1:]) / 2


def _gaussian(centres: Floats, h: float) -> Floats:
    """The kernel between every two bins. The floor keeps far tails from underflowing."""
    return np.exp(np.maximum(-0.5 * ((centres[:, None] - centres) / h) ** 2, -200))


def _count_modes(counts: Indices, centres: Floats, h: float) -> Indices:
    """For each row of bin counts, how often the slope of its kernel density turns from rising to falling."""
    rising = counts @ ((centres[:, None] - centres) * _gaussian(centres, h)) > 0
    return (rising[:, :-1] & ~rising[:, 1:]).sum(axis=1)

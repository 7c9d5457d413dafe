"""The numbers behind the instability plot, thinned so that they stay small for any graph."""

import numpy as np
from numpy.typing import NDArray

from tsgraph.diagnose.results import SplitPlot

_SAMPLE, _BINS, _GRID = 1500, 81, 200


def split_plot(values: NDArray[np.float64], degrees: NDArray[np.float64], rng: np.random.Generator) -> SplitPlot:
    """The plot of a splitting vector, given in standard deviations.

    The histogram spans one standard deviation on each side, as in the paper, or more if that would hide over a fifth
    of the nodes: two separated groups lie at just that distance.
    """
    shown = _shown_nodes(values, degrees, rng)
    narrow = np.quantile(np.abs(values), 0.8) <= 0.9
    reach = 1.0 if narrow else max(2.0, 1.1 * float(np.quantile(np.abs(values), 0.9)))
    counts, edges = np.histogram(values, _BINS, range=(-reach, reach))
    grid, density = _kernel_density(values)
    return SplitPlot(
        scatter_value=rounded(values[shown]),
        scatter_degree=rounded(degrees[shown]),
        density_value=rounded(grid),
        density=rounded(density),
        histogram_edges=rounded(edges),
        histogram_counts=tuple(counts.tolist()),
        nodes=len(values),
    )


def rounded(numbers: NDArray[np.floating]) -> tuple[float, ...]:
    """To five significant digits, which keeps stored results short."""
    return tuple(float(f"{number:.5g}") for number in numbers.tolist())


def _shown_nodes(
    values: NDArray[np.float64], degrees: NDArray[np.float64], rng: np.random.Generator
) -> NDArray[np.int64]:
    """A sample of the nodes with edges that favours the busy and the far out, and always holds the most so."""
    linked = np.flatnonzero(degrees)
    if len(linked) <= _SAMPLE:
        return linked
    x, degree = values[linked], degrees[linked]
    wait = rng.exponential(size=len(linked)) / (1 + degree / degree.mean() + x**2)
    wait[[x.argmin(), x.argmax(), degree.argmax()]] = 0
    return linked[np.sort(np.argpartition(wait, _SAMPLE)[:_SAMPLE])]


def _kernel_density(values: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """A Gaussian kernel density with Silverman's rule for the bandwidth, from at most 5,000 order statistics."""
    spread = min(1.0, np.subtract(*np.quantile(values, [0.75, 0.25])) / 1.34)
    h = max(0.9 * spread * len(values) ** -0.2, 1e-3)
    step = 1 + len(values) // 5000
    points = np.sort(values)[step // 2 :: step]
    even = np.linspace(values.min() - 3 * h, values.max() + 3 * h, _GRID // 2)
    dense = np.quantile(points, np.linspace(0, 1, _GRID // 2))
    peak = np.median(points) + h * np.arange(-4, 5)
    grid = np.unique(np.concatenate([even, dense, peak], dtype=np.float64).round(3))
    kernel = np.exp(np.maximum(-0.5 * ((grid[:, None] - points) / h) ** 2, -30))
    return grid, kernel.mean(axis=1) / (h * np.sqrt(2 * np.pi))

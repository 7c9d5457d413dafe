"""The dip test of Hartigan and Hartigan (1985), "The Dip Test of Unimodality", Annals of Statistics 13, 70-84."""

import numpy as np
from scipy.optimize import isotonic_regression

from tsgraph.compute.arrays import Floats, Indices

# For n uniform values, sqrt(n) times the dip exceeds each entry with the chance above it. From ops/dip_quantiles.py.
P_VALUES = (1, 0.99, 0.9, 0.8, 0.6, 0.4, 0.2, 0.1, 0.05, 0.02, 0.01, 0.002, 0.0005, 0)
NULL_QUANTILES = {
    4: (0.250, 0.250, 0.250, 0.250, 0.250, 0.250, 0.313, 0.374, 0.414, 0.447, 0.462, 0.483, 0.493, 0.499),
    5: (0.224, 0.224, 0.224, 0.224, 0.243, 0.301, 0.361, 0.396, 0.417, 0.433, 0.440, 0.446, 0.447, 0.447),
    6: (0.204, 0.204, 0.204, 0.226, 0.280, 0.323, 0.366, 0.390, 0.403, 0.440, 0.473, 0.522, 0.550, 0.599),
    7: (0.189, 0.189, 0.217, 0.249, 0.294, 0.329, 0.362, 0.382, 0.424, 0.464, 0.486, 0.524, 0.545, 0.564),
    8: (0.177, 0.177, 0.232, 0.260, 0.298, 0.327, 0.354, 0.401, 0.435, 0.469, 0.488, 0.525, 0.569, 0.680),
    10: (0.158, 0.194, 0.247, 0.270, 0.298, 0.324, 0.376, 0.413, 0.441, 0.475, 0.503, 0.557, 0.588, 0.679),
    15: (0.157, 0.212, 0.249, 0.268, 0.306, 0.341, 0.385, 0.425, 0.459, 0.498, 0.524, 0.575, 0.625, 0.712),
    20: (0.150, 0.212, 0.254, 0.277, 0.311, 0.347, 0.395, 0.435, 0.470, 0.510, 0.539, 0.604, 0.648, 0.805),
    30: (0.165, 0.217, 0.259, 0.283, 0.319, 0.356, 0.405, 0.447, 0.483, 0.527, 0.557, 0.614, 0.666, 0.817),
    50: (0.153, 0.221, 0.266, 0.291, 0.328, 0.365, 0.416, 0.460, 0.498, 0.544, 0.575, 0.636, 0.680, 0.769),
    100: (0.170, 0.228, 0.274, 0.298, 0.336, 0.375, 0.428, 0.472, 0.511, 0.559, 0.591, 0.657, 0.720, 0.891),
    300: (0.181, 0.235, 0.282, 0.307, 0.346, 0.386, 0.440, 0.485, 0.526, 0.575, 0.609, 0.679, 0.740, 0.863),
    1000: (0.180, 0.239, 0.287, 0.313, 0.352, 0.392, 0.447, 0.492, 0.535, 0.584, 0.617, 0.686, 0.743, 0.866),
    10000: (0.183, 0.245, 0.292, 0.318, 0.357, 0.399, 0.455, 0.502, 0.545, 0.595, 0.633, 0.706, 0.770, 0.987),
}


def dip(values: Floats) -> float:
    """The largest distance from the values' distribution function F to the nearest unimodal one.

    The modal interval starts as the whole range. Each round narrows it to where F's greatest convex minorant and least
    concave majorant lie furthest apart, and notes how far F strays from them in the parts left behind. It ends when
    the two are no further apart than that. A round is linear in the number of values, and there are few.

    >>> dip(np.array([0.0, 0.0, 1.0, 1.0]))
    0.25
    """
    x, counts = np.unique(values, return_counts=True)
    after = np.cumsum(counts)  # n F, just after and just before each step
    before = after - counts
    largest = 1.0
    while len(x) > 1:
        convex = _hull(x, before, convex=True)
        concave = _hull(x, after, convex=False)
        minorant = np.interp(x, x[convex], before[convex])
        majorant = np.interp(x, x[concave], after[concave])
        corners = np.union1d(convex, concave)
        widest = corners[(majorant - minorant)[corners].argmax()]
        if majorant[widest] - minorant[widest] <= largest:
            break
        start = convex[convex <= widest][-1]
        stop = concave[concave >= widest][0] + 1
        largest = (after - minorant)[:start].max(initial=largest)
        largest = (majorant - before)[stop:].max(initial=largest)
        x, before, after = x[start:stop], before[start:stop], after[start:stop]
    return float(largest / (2 * len(values)))


def dip_test(values: Floats) -> float:
    """The chance that as many uniform values have a larger dip. The uniform is the least favourable unimodal law.

    The table is interpolated in 1 / sqrt(n). Its rows converge, so the last serves for any larger sample.
    """
    scale = np.sqrt(len(values))
    sizes = np.array(list(NULL_QUANTILES))
    columns = np.array(list(NULL_QUANTILES.values())).T
    quantiles = [np.interp(-1 / scale, -1 / np.sqrt(sizes), column) for column in columns]
    return float(np.interp(scale * dip(values), quantiles, P_VALUES))


def _hull(x: Floats, y: Indices, convex: bool) -> Indices:
    """The corners of the convex minorant, or concave majorant, of rising points: where the isotonic slope changes."""
    rise = np.diff(y)
    return isotonic_regression(np.diff(x) / rise, weights=rise, increasing=not convex).blocks

"""The splitting vector, on whose sign a top-down method cuts a graph in two, and the verdict on that cut."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from tsgraph import progress
from tsgraph.compute.eigen import leading_eigenpairs
from tsgraph.compute.sparse import row_sums, symmetrised, weak_components
from tsgraph.diagnose.instability.unimodality import crowding, dip_p
from tsgraph.diagnose.options import Matrix
from tsgraph.diagnose.results import Verdict

SHARE_WIDTHS = ("0.1", "0.05", "0.01")
EIGENPAIRS = 6
TOLERANCE = 1e-4

_GAP, _CROWD = 0.6, 0.75  # crowding under the first is a gap; from the second up, a crowd
_FEWEST_TO_JUDGE = 50


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The leading eigenpairs of a graph's matrix.

    Attributes:
        eigenvalues: The largest, falling.
        vectors: n x count, of unit length, each with its entry of largest size positive.
        degrees: The symmetric matrix's row sums.
        main: The nodes of the large components: those with a tenth or more of the nodes of the largest.
        pieces: The number of large components.
    """

    eigenvalues: NDArray[np.float64]
    vectors: NDArray[np.float64]
    degrees: NDArray[np.float64]
    main: NDArray[np.bool_]
    pieces: int

    def standardised(self, index: int = 1, among: NDArray[np.bool_] | slice = slice(None)) -> NDArray[np.float64]:
        """An eigenvector in its own standard deviations, not centred. The second is the splitting vector."""
        x = self.vectors[among, index]
        return x / max(float(x.std(ddof=1)), 1e-9)

    def spread(self) -> NDArray[np.float64]:
        """The number of nodes over which each eigenvector is in effect spread: its participation ratio."""
        return np.array([1 / np.square(np.square(x)).sum() for x in self.vectors.T])

    def localised(self) -> NDArray[np.bool_]:
        """Which eigenvectors are spread over fewer than √n nodes, or than 1% of them."""
        n = int(self.main.sum())
        return self.spread() < max(np.sqrt(n), n / 100)


@dataclass(frozen=True)
class Judgement:
    """The verdict on a cut, its grounds, and the index of the eigenvector that was judged."""

    verdict: Verdict
    reason: str
    crowding: float
    dip_p: float
    index: int


def spectrum(adjacency: csr_array, matrix: Matrix = "normalized", seed: int = 0) -> Spectrum:
    """The leading eigenpairs of S = A + A', or of (D+τ)^-½ S (D+τ)^-½ with τ twice the mean degree.

    The second, with loops kept, is what reproduces the paper's table.
    """
    unit = float(adjacency.data.max())  # single precision cannot hold every weight
    symmetric = symmetrised(adjacency, loops=True, unit=unit)
    degrees = row_sums(symmetric)
    scale = (degrees + 2 * degrees.mean()) ** -0.5 if matrix == "normalized" else None
    count = min(EIGENPAIRS, len(degrees))
    values, vectors = leading_eigenpairs(symmetric, count, scale=scale, seed=seed, tol=TOLERANCE)
    vectors = np.asfortranarray(vectors, dtype=np.float64)
    vectors *= np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(count)])
    progress.report("finding components")
    component = weak_components(adjacency)
    sizes = np.bincount(component)
    large = sizes >= max(sizes.max() / 10, 2)
    return Spectrum(
        values * (unit if scale is None else 1), vectors, degrees * unit, large[component], int(large.sum())
    )


def share_within(values: NDArray[np.float64]) -> dict[str, float]:
    """The shares of a standardised vector's values within 0.1, 0.05 and 0.01 of zero.

    >>> share_within(np.array([0.0, -0.03, 0.07, 2.0]))
    {'0.1': 0.75, '0.05': 0.5, '0.01': 0.25}
    """
    return {width: float((np.abs(values) < float(width)).mean()) for width in SHARE_WIDTHS}


def judge(spectrum: Spectrum) -> Judgement:
    """Whether the cut at zero runs through a gap or through a crowd.

    Outliers cannot move the verdict. Far-out values do not count in `crowding` or `dip_p`. A clique or a very heavy
    edge can take a leading eigenvector for itself, so the vector judged is the second that is not localised.
    """
    broad = np.flatnonzero(~spectrum.localised() & (spectrum.eigenvalues > 0))
    index = int(broad[1]) if len(broad) > 1 else 1
    x = spectrum.standardised(index)[spectrum.main]
    crowded, p = crowding(x), dip_p(x)
    verdict: Verdict = "inconclusive"
    if spectrum.eigenvalues[index] <= TOLERANCE * spectrum.eigenvalues[0]:
        reason = "the second eigenvalue is not positive, so the graph has no two groups that keep to themselves"
    elif spectrum.pieces > 1:
        reason = f"the graph is in {spectrum.pieces} pieces, and an eigenvector sees only one; try --largest-component"
    elif np.square(np.minimum(x, 0)).sum() < 1e-8 * np.square(x).sum():
        reason = "the splitting vector has one sign and only marks a detached piece; try --largest-component"
    elif crowded < _GAP and p < 0.05:
        verdict, reason = "separated", "the cut runs through a gap between two groups of nodes"
    elif len(x) < _FEWEST_TO_JUDGE:
        reason = f"{len(x)} nodes are too few to tell a shallow gap from none"
    elif crowded >= _CROWD:
        verdict, reason = "unstable", "the cut runs through a crowd of nodes, not through a gap"
    else:
        reason = "the nodes thin out near the cut, but leave no clear gap"
    return Judgement(verdict, reason, crowded, p, index)

"""Support for branches, intervals for distances and stability of blocks, from resampling the edges."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from tsgraph.compute.partitions import jaccard, overlaps
from tsgraph.diagnose.bootstrap.reassignment import Reassignment
from tsgraph.diagnose.bootstrap.refitting import as_fitted, estimator, reweighted
from tsgraph.diagnose.options import BootstrapOptions
from tsgraph.diagnose.results import Support
from tsgraph.errors import FitError
from tsgraph.estimate.fit import Fit
from tsgraph.graphs.graph import Graph
from tsgraph.trees.splits import branch_splits
from tsgraph.trees.tree import Tree

LEVEL = 0.95
STRONG, STABLE = 0.95, 0.75

# Sums are kept in whole multiples of this. Unlike sums of floats, they do not depend on how they are chunked.
_STEP = 1e-4
_ENOUGH_REPLICATES = 50
_REASSIGNED = 20  # with the blocks held, stability is a mean over many nodes and needs few replicates


class SupportTally:
    """Running sums over replicates.

    A replicate takes each edge a Poisson(1) number of times, with its whole weight: the usual bootstrap of the edge
    list, which asks nothing of the weights' scale or distribution. Its tree is not contracted.
    """

    def __init__(self, graph: Graph, fit: Fit, options: BootstrapOptions) -> None:
        self.graph, self.fit = as_fitted(graph, fit)
        self.estimate = estimator(self.graph, self.fit, hold=options.mode == "quick")
        self.refits = options.mode == "full"
        self.branches = list(branch_splits(fit.tree))
        self.pairs = np.triu_indices(fit.k, 1)
        sizes = {"fitted": 1, "branches": len(self.branches), "overlap": fit.k}
        sizes |= dict.fromkeys(("shift", "squared_shift"), len(self.pairs[0]))
        self.sums = {name: np.zeros(size, dtype=np.int64) for name, size in sizes.items()}

    def add(self, index: int, rng: np.random.Generator) -> None:
        fit = self.fit
        replicate = reweighted(self.graph, rng.poisson(1, self.graph.adjacency.nnz).astype(np.uint8))
        if (found := self.estimate(replicate)) is None:
            return
        shared = overlaps(fit.blocks, found.blocks, fit.k, found.tree.k)
        # Not one to one: where a refit merges two blocks and splits a third, both lie in the merged block.
        counterpart = shared.argmax(axis=1)
        shift = _in_steps((found.distances[np.ix_(counterpart, counterpart)] - fit.distances)[self.pairs])
        self.sums["fitted"] += 1
        self.sums["branches"] += _has_splits(found.tree, counterpart, fit.tree.clades[self.branches])
        self.sums["shift"] += shift
        self.sums["squared_shift"] += shift**2
        if self.refits:
            self.sums["overlap"] += _in_steps(jaccard(shared).max(axis=1))
        elif index < _REASSIGNED:
            self.sums["overlap"] += _in_steps(jaccard(self.reassignment.overlaps(replicate)).diagonal())

    @cached_property
    def reassignment(self) -> Reassignment:
        return Reassignment(self.graph, self.fit)

    def findings(self) -> dict[str, Any]:
        return {name: sums.tolist() for name, sums in self.sums.items()}


def join_support(fit: Fit, options: BootstrapOptions, findings: list[dict[str, Any]]) -> Support:
    """Add up the chunks' sums. A replicate that could not be fitted supports no branch and no block."""
    sums: dict[str, Any] = {
        name: np.array([chunk[name] for chunk in findings], dtype=np.int64).sum(axis=0) for name in findings[0]
    }
    total, fitted = options.replicates, int(sums["fitted"][0])
    if fitted < 2:
        raise FitError(
            f"Only {fitted} of {total} resampled graphs could be fitted with k = {fit.k}: the graph has too few edges "
            "for so many blocks. Use --mode quick, or fit with a smaller --k."
        )
    support = dict(zip(branch_splits(fit.tree), (sums["branches"] / total).tolist(), strict=True))
    stability = (sums["overlap"] * _STEP / (total if options.mode == "full" else min(total, _REASSIGNED))).round(3)
    low, high = _intervals(fit, sums["shift"] * _STEP, sums["squared_shift"] * _STEP**2, fitted)
    warnings = []
    if total < _ENOUGH_REPLICATES:
        warnings.append(f"With only {total} replicates these values are rough. Use 100 or more for a figure to quote.")
    if fitted < total:
        warnings.append(f"{total - fitted} resampled graphs were too sparse to fit, and count against every branch.")
    return Support(
        summary=_summary(
            list({split: support[v] for v, split in branch_splits(fit.tree).items()}.values()), stability, options
        ),
        mode=options.mode,
        replicates=total,
        branch_support=support,
        block_stability=tuple(stability.tolist()),
        level=LEVEL,
        distance_low=tuple(low.tolist()),
        distance_high=tuple(high.tolist()),
        warnings=tuple(warnings),
    )


def _in_steps(numbers: NDArray[np.float64]) -> NDArray[np.int64]:
    return np.rint(numbers / _STEP).astype(np.int64)


def _has_splits(tree: Tree, counterpart: NDArray[np.int64], sides: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """For each set of the fit's blocks, whether a branch of `tree` parts their counterparts from all the others'."""

    def unrooted(sets: NDArray[np.bool_]) -> list[bytes]:
        return [row.tobytes() for row in np.packbits(sets ^ sets[:, :1], axis=1)]

    present = set(unrooted(tree.clades[:, counterpart]))
    return np.array([split in present for split in unrooted(sides)], dtype=bool)


def _intervals(
    fit: Fit, shifts: NDArray[np.float64], squares: NDArray[np.float64], count: int
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Student's intervals around the fit's distances, from the replicates' standard deviation.

    The fit's own standard error is a floor: two blocks without an edge between them have none in any replicate, and
    their distance would look exact.
    """
    pairs = np.triu_indices(fit.k, 1)
    deviation = np.sqrt(np.maximum(squares - shifts**2 / count, 0) / (count - 1))
    reach = stdtrit(count - 1, (1 + LEVEL) / 2) * np.fmax(deviation, fit.std_errors[pairs])
    distances = fit.distances[pairs]
    low = np.maximum(distances - reach, np.minimum(distances, 0))
    return np.floor(low * 1e4) / 1e4, np.ceil((distances + reach) * 1e4) / 1e4


def _summary(support: list[float], stability: NDArray[np.float64], options: BootstrapOptions) -> str:
    branches = (
        f"{sum(share >= STRONG for share in support)} of {len(support)} inner branches came back in at least "
        f"{STRONG:.0%} of {options.replicates} resamples of the edges and can be relied on; "
        f"{sum(share < 0.5 for share in support)} came back in under half and may be noise."
        if support
        else "The tree has no inner branch to support."
    )
    blocks = f"{(stability >= STABLE).sum()} of {len(stability)} blocks are stable (overlap of {STABLE} or more)."
    scope = (
        "The blocks were held fixed, so this does not show whether other blocks would do as well: --mode full does."
        if options.mode == "quick"
        else "Each resample was refitted from the start, which adds the noise twice: these values err on the low side."
    )
    return f"{branches} {blocks} {scope}"

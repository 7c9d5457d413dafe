"""Support for branches, intervals for distances and stability of blocks, from resampling the edges."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from tsgraph.compute.arrays import Floats
from tsgraph.compute.partitions import jaccard, overlaps
from tsgraph.diagnose.bootstrap.reassignment import Reassignment
from tsgraph.diagnose.bootstrap.refitting import as_fitted, estimator, reweighted
from tsgraph.diagnose.bootstrap.transfer import transfer
from tsgraph.diagnose.options import BootstrapOptions
from tsgraph.diagnose.results import Support
from tsgraph.errors import FitError
from tsgraph.estimate.fit import Fit
from tsgraph.graphs.graph import Graph
from tsgraph.trees.splits import branch_splits

LEVEL = 0.95
STRONG, STABLE = 0.95, 0.75

# Sums are kept in whole multiples of this. Unlike sums of floats, they do not depend on how they are chunked.
_STEP = 1e-4
_ENOUGH_REPLICATES = 50
_REASSIGNED = 20  # with the blocks held, stability is a mean over many nodes and needs few replicates
_WANDERERS = 3
_LEAST_WANDERING = 0.2  # branches crossed in a replicate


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
        self.sizes = fit.sizes
        self.pairs = np.triu_indices(fit.k, 1)
        sizes = {"fitted": 1, "branches": len(self.branches), "transfer": len(self.branches)}
        sizes |= dict.fromkeys(("overlap", "wandering"), fit.k)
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
        sides = fit.tree.clades[self.branches]
        nearness, crossings = transfer(sides, found.tree.clades[:, counterpart], self.sizes)
        self.sums["branches"] += nearness == 1
        self.sums["transfer"] += _in_steps(nearness)
        self.sums["wandering"] += crossings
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
    splits = branch_splits(fit.tree)
    support = sums["branches"] / total
    nearness = np.maximum((sums["transfer"] * _STEP / total).round(4), support)
    wandering = (sums["wandering"] / total).round(3)
    distinct = list({split: place for place, split in enumerate(splits.values())}.values())  # the root's halves are one
    stability = (sums["overlap"] * _STEP / (total if options.mode == "full" else min(total, _REASSIGNED))).round(3)
    low, high = _intervals(fit, sums["shift"] * _STEP, sums["squared_shift"] * _STEP**2, fitted)
    warnings = []
    if total < _ENOUGH_REPLICATES:
        warnings.append(f"With only {total} replicates these values are rough. Use 100 or more for a figure to quote.")
    if fitted < total:
        warnings.append(f"{total - fitted} resampled graphs were too sparse to fit, and count against every branch.")
    return Support(
        summary=_summary(fit, support[distinct], nearness[distinct], wandering, stability, options),
        mode=options.mode,
        replicates=total,
        branch_support=dict(zip(splits, support.tolist(), strict=True)),
        block_stability=tuple(stability.tolist()),
        level=LEVEL,
        distance_low=tuple(low.tolist()),
        distance_high=tuple(high.tolist()),
        warnings=tuple(warnings),
        transfer_support=dict(zip(splits, nearness.tolist(), strict=True)),
        block_wandering=tuple(wandering.tolist()),
    )


def _in_steps(numbers: NDArray[np.float64]) -> NDArray[np.int64]:
    return np.rint(numbers / _STEP).astype(np.int64)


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


def _summary(
    fit: Fit, support: Floats, nearness: Floats, wandering: Floats, stability: Floats, options: BootstrapOptions
) -> str:
    sentences = ["The tree has no inner branch to support."]
    if len(support):
        sentences = [
            f"{(support >= STRONG).sum()} of {len(support)} inner branches came back in at least {STRONG:.0%} of "
            f"{options.replicates} resamples of the edges and can be relied on; {(support < 0.5).sum()} came back in "
            f"under half. By transfer support, which allows for a few blocks that move, {(nearness >= STRONG).sum()} "
            f"reach {STRONG}, and {(nearness < 0.5).sum()} are under 0.5 and may be noise."
        ]
    worst = [block for block in np.argsort(-wandering, kind="stable") if wandering[block] >= _LEAST_WANDERING]
    if worst:
        names = "; ".join(f"{block} ({fit.labels[block].label})" for block in worst[:_WANDERERS])
        sentences.append(f"The blocks that wander most: {names}.")
    sentences.append(f"{(stability >= STABLE).sum()} of {fit.k} blocks are stable (overlap of {STABLE} or more).")
    if options.mode == "full":
        scope = (
            "Each resample was refitted from the start, which adds the noise twice: these values err on the low side."
        )
    elif fit.options.blocks is None:
        scope = "The blocks were held fixed, so this does not show whether others would do as well: --mode full does."
    else:
        scope = "The blocks were given, and so held fixed."
    return " ".join([*sentences, scope])

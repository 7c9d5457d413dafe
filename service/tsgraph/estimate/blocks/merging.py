"""Merging blocks under the degree-corrected blockmodel, the pair that matters least first."""

from dataclasses import dataclass

import numpy as np

from tsgraph import progress
from tsgraph.compute.arrays import Dense, Floats, Indices, Matrix
from tsgraph.compute.compiling import kernel
from tsgraph.compute.partitions import without_gaps
from tsgraph.estimate.blocks.counts import BlockCounts

LEAST_SIZE = 3
"""Fewer nodes are no community. Such blocks are merged first."""


@dataclass(frozen=True, eq=False)
class Merges:
    """A sequence of merges, down to one block for each component.

    Attributes:
        pairs: Each step's two blocks. The second joins the first.
        gains: For each step, the description length that keeping its blocks apart saves, in nats: their log-likelihood
            ratio, less the entropy of their labels and one nat for each rate.
        modularities: The modularity before the first step and after each.
        forced: How many of the first steps only absorb blocks that are too small.
    """

    k: int
    pairs: Indices
    gains: Floats
    modularities: Floats
    forced: int

    def after(self, steps: int) -> Dense:
        """Each block's new number after the first steps."""
        target = np.arange(self.k)
        for a, b in self.pairs[: max(steps, 0)]:
            target[target == b] = a
        return without_gaps(target)

    def rest(self, steps: int) -> "Merges":
        """The sequence for the blocks that the first steps leave."""
        pairs = self.after(steps)[self.pairs[steps:]]
        return Merges(self.k - steps, pairs, self.gains[steps:], self.modularities[steps:], max(self.forced - steps, 0))


def merge_sequence(counts: BlockCounts, sizes: Dense, fitted: Dense, component: Dense) -> Merges:
    """Merge pairs within components, each time the one with the least gain. O(k³) time.

    Args:
        counts: The blocks' counts. The edges within and between the pair count in full. How the two differ toward
            other blocks, and the entropy of their labels, are weighted by `counts.trust`.
        sizes: The number of nodes in each block.
        fitted: The number of them that are no targets.
        component: Each block's component.
    """
    M = counts.weights / counts.unit
    # The loops that the degrees expect are made up, or in a dense graph their absence would count as structure.
    M += np.diag(counts.self_share * M.sum(axis=1) ** 2 / M.sum())
    trust = counts.trust
    k = len(M)
    sizes = sizes.astype(np.float64)
    fitted = fitted.astype(np.float64)
    # With f(a, b) the entropy of telling a things from b, a merge loses alone[a, b] - sum over c of f(M_ac, M_bc).
    shared = np.zeros_like(M)
    for column in M:
        progress.report("merging blocks")
        _add_column(shared, column, trust)
    alone = np.empty_like(M)
    saving = np.empty_like(M)
    apart = np.where(np.tril(component == component[:, None], -1), 0, np.inf)
    for block in range(k):
        _price(M, sizes, block, alone, saving, trust)
    steps = k - len(np.unique(component))
    pairs = np.zeros((steps, 2), dtype=np.int64)
    gains = np.zeros(steps)
    modularities = np.full(steps + 1, _modularity(M))
    forced = 0
    for step in range(steps):
        progress.report("merging blocks", step / steps)
        b, a = _cheapest(alone, shared, saving, apart, fitted)
        forced += min(fitted[a], fitted[b]) < LEAST_SIZE
        pairs[step] = a, b
        gains[step] = alone[b, a] - shared[b, a] - saving[b, a] - (k - step)
        _merge(M, shared, a, b, trust)
        modularities[step + 1] = _modularity(M)
        sizes[a] += sizes[b]
        fitted[a] += fitted[b]
        apart[b] = apart[:, b] = np.inf
        _price(M, sizes, a, alone, saving, trust)
    return Merges(k, pairs, gains, modularities, forced)


def _modularity(M: Matrix) -> float:
    volumes = M.sum(axis=1)
    return float(M.trace() / volumes.sum() - volumes @ volumes / volumes.sum() ** 2)


@kernel(inline="always")
def _mixing(a: float, b: float) -> float:
    """The entropy of telling a things from b things, in total."""
    return (a + b) * np.log(a + b) - a * np.log(a) - b * np.log(b) if a > 1e-9 and b > 1e-9 else 0.0


@kernel
def _price(M: Dense, sizes: Dense, a: int, alone: Dense, saving: Dense, trust: float) -> None:
    volumes = M.sum(axis=1)
    for b in range(len(M)):
        inside = _mixing(M[a, a], M[a, b]) + _mixing(M[a, b], M[b, b]) - _mixing(M[a, a] + M[a, b], M[a, b] + M[b, b])
        alone[a, b] = alone[b, a] = trust * (_mixing(volumes[a], volumes[b]) + inside) - inside / 2
        saving[a, b] = saving[b, a] = trust * _mixing(sizes[a], sizes[b])


@kernel
def _cheapest(alone: Dense, shared: Dense, saving: Dense, apart: Dense, fitted: Dense) -> tuple[int, int]:
    best = (0, 0)
    least = np.inf
    urgent = False
    for b in range(len(alone)):
        for a in range(b):
            if apart[b, a] == 0:
                cost = alone[b, a] - shared[b, a] - saving[b, a]
                tiny = min(fitted[a], fitted[b]) < LEAST_SIZE
                if tiny > urgent or (tiny == urgent and cost < least):
                    best = (b, a)
                    least = cost
                    urgent = tiny
    return best


@kernel
def _add_column(shared: Dense, column: Dense, sign: float) -> None:
    linked = np.flatnonzero(column > 1e-9)
    own = column[linked] * np.log(column[linked])
    for p in range(len(linked)):
        for q in range(p):
            both = column[linked[p]] + column[linked[q]]
            shared[linked[p], linked[q]] += sign * (both * np.log(both) - own[p] - own[q])


@kernel
def _merge(M: Dense, shared: Dense, a: int, b: int, trust: float) -> None:
    _add_column(shared, M[a], -trust)
    _add_column(shared, M[b], -trust)
    for c in range(len(M)):
        M[a, c] += M[b, c]
        M[b, c] = 0
    for c in range(len(M)):
        M[c, a] += M[c, b]
        M[c, b] = 0
    _add_column(shared, M[a], trust)
    for other in range(len(M)):
        total = 0.0
        for c in range(len(M)):
            total += _mixing(M[a, c], M[other, c])
        shared[max(a, other), min(a, other)] = trust * total

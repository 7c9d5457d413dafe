"""How many blocks the edges support, and whether they support any."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array

from tsgraph.compute.arrays import Dense, Floats
from tsgraph.compute.sparse import row_sums, symmetrised
from tsgraph.estimate.blocks.bisection import bisections, stands_out
from tsgraph.estimate.blocks.louvain import CoarseGraph, louvain
from tsgraph.estimate.blocks.merging import Merges
from tsgraph.estimate.blocks.search_graph import SearchGraph
from tsgraph.estimate.fit import KEvidence

WEAK_NATS = 20
"""About what a block of a few dozen nodes can fall short by, however plain it is to the eye. It is then called weak."""

PLAIN_MODULARITY = 0.01
"""The gain in modularity that earns a division all of that credit."""

CLEAR_NATS = 5
"""Blocks that shorten the description by this much arise by chance less than once in a hundred graphs."""

_REWIRINGS = 16
_CHANCE_Z = 2.3  # one in a hundred


@dataclass(frozen=True, eq=False)
class Finding:
    """What the search for blocks found.

    Attributes:
        merges: From the blocks found down to the components.
        rejected: The gains of the finer divisions that were undone, the finest first.
        k: The number of blocks kept.
        limited: Whether some blocks could be divided further.
        by_option: Whether `--max-k` was reached.
    """

    merges: Merges
    rejected: Floats
    k: int
    limited: bool
    by_option: bool

    @property
    def gains(self) -> Floats:
        """The description length saved by each division that was kept, the coarsest first."""
        return self.merges.gains[self.merges.k - self.k :][::-1]

    @property
    def is_clear(self) -> bool:
        return bool(np.cumsum(self.gains).max(initial=0) > CLEAR_NATS)


def needless_steps(network: SearchGraph, blocks: Dense, merges: Merges, rng: np.random.Generator) -> int:
    """How many of the merges lose nothing real.

    They are those that give the shortest description, with some credit for each division that raises modularity; and
    the `undividing_steps` that follow.
    """
    gains = merges.gains + WEAK_NATS * np.clip(-np.diff(merges.modularities) / PLAIN_MODULARITY, 0, 1)
    steps = merges.forced + int(np.append(0, np.cumsum(gains))[merges.forced :].argmin())
    return undividing_steps(network, blocks, merges, steps, rng)


def undividing_steps(network: SearchGraph, blocks: Dense, merges: Merges, steps: int, rng: np.random.Generator) -> int:
    """`steps`, and the merges after them that raise modularity and leave a block that shows no division.

    Those undo what overdispersion or misplaced nodes make look like evidence.
    """
    while steps < len(merges.gains) and merges.modularities[steps + 1] > merges.modularities[steps]:
        target = merges.after(steps + 1)
        if _is_divisible(network, target[blocks], target[merges.pairs[steps, :1]], rng):
            break
        steps += 1
    return steps


def is_structured(network: SearchGraph, finding: Finding, rng: np.random.Generator) -> bool:
    """Whether the blocks are more than chance: by description length, by the spectrum, or beside rewired graphs."""
    if len(finding.gains) == 0 or finding.merges.modularities.max() <= 1e-6:
        return False
    if finding.is_clear:
        return True
    if _is_divisible(network, network.component, np.unique(network.component), rng):
        return True
    by_chance = [_modularity(_rewired(network, rng), rng) for _ in range(_REWIRINGS)]
    observed = np.mean([_modularity(CoarseGraph.of(network.matrix, network.degrees), rng) for _ in range(4)])
    return bool(observed > np.mean(by_chance) + _CHANCE_Z * np.std(by_chance, ddof=1) + 1e-6)


def k_evidence(finding: Finding, components: int | None) -> KEvidence:
    """The evidence in figures and words. `components` is their number if no other structure was found."""
    gains = np.concatenate([finding.merges.gains[::-1], finding.rejected[::-1]])
    z = np.append(np.zeros(finding.merges.k - len(finding.merges.gains)), np.sign(gains) * np.sqrt(2 * np.abs(gains)))
    k = components or finding.k
    if components == 1:
        summary = "k = 1: no community structure found. The edges show nothing beyond the nodes' degrees."
    elif components:
        summary = f"Chose k = {k}, one block a component: the edges show nothing finer."
    elif finding.limited and finding.by_option:
        summary = f"Reached the upper limit of k = {k}, with more to find. Raise --max-k or give --k."
    elif finding.limited:
        summary = f"Chose k = {k}, as many as the edges tell apart well. For smaller communities give --k."
    else:
        summary = f"Chose k = {k}: no further division stands out from chance."
    weak = int(np.sum(finding.gains < 0))
    if not components and weak and not finding.limited:
        summary += f" The evidence is weak for {weak} of the {len(finding.gains)} divisions into these blocks."
    return KEvidence(tuple(z.tolist()), 0.0, k, finding.limited and not components, summary, "blocks")


def _is_divisible(network: SearchGraph, blocks: Dense, which: Dense, rng: np.random.Generator) -> bool:
    sizes = np.bincount(blocks)
    values = np.zeros(len(sizes))
    bisections(network, blocks, which, rng, np.zeros(network.n, dtype=bool), values)
    return bool(stands_out(values, sizes).any())


def _modularity(graph: CoarseGraph, rng: np.random.Generator) -> float:
    merged = graph.aggregated(louvain(graph, 1.0, rng))
    total = graph.degrees.sum()
    return float(1 - merged.data.sum() / total - np.sum((merged.degrees / total) ** 2))


def _rewired(network: SearchGraph, rng: np.random.Generator) -> CoarseGraph:
    """The configuration model: the edges' ends are shuffled within each component, and targets stay targets."""
    edges = network.matrix.tocoo()
    upper = edges.row < edges.col
    ends = np.append(edges.row[upper], edges.col[upper])
    pool = 2 * network.component[ends] + (ends >= network.fitted)
    ends[np.argsort(pool, kind="stable")] = ends[np.lexsort((rng.random(len(ends)), pool))]
    matrix = symmetrised(coo_array((edges.data[upper], ends.reshape(2, -1)), shape=edges.shape).tocsr())
    return CoarseGraph.of(matrix, row_sums(matrix) + 1e-30)

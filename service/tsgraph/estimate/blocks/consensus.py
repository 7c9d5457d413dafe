"""The communities that several starts of the Louvain method agree on (after Lancichinetti and Fortunato 2012)."""

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array, csr_array

from tsgraph import progress
from tsgraph.compute.arrays import Dense
from tsgraph.compute.compiling import kernel
from tsgraph.compute.partitions import without_gaps
from tsgraph.compute.sparse import row_sums
from tsgraph.compute.threads import each_start
from tsgraph.estimate.blocks.louvain import FEW_MOVES, CoarseGraph, local_moves, louvain
from tsgraph.estimate.blocks.search_graph import SearchGraph

MOST_STARTS = 128
"""Beyond this the consensus hardly changes."""

SMALL_WORK = 24_000_000
"""The starts on a small graph take under a second: their number times its size is at most this."""

LARGE_GRAPH = 1_500_000
LARGE_STARTS = 8
LARGE_WORK = 64_000_000
"""From this many matrix entries the starts together take less time than one run of Leiden, and under a few seconds."""

FINER = 2.0
"""The resolution may be this many times that of the planted-partition model, which finds only a graph's top groups."""

CONFUSION = 0.35
"""Two communities are one if the starts join their nodes this often, relative to the nodes within each."""

SPLINTER = 1 / 6
"""A community under this share of the size aimed at does not count toward the aim, as it is likely to be merged."""

_FEWEST_STARTS = 2
_STARTS_PER_PILOT = 8
_PILOT_GRAPH = 2_000_000  # matrix entries; a pilot coarsens down to this, as it then runs many times
_PILOT_MOVES = 0.04  # ends a level above that size early: the next one makes the slow tail of moves more cheaply
_RESOLUTION_STEPS = 8
_RESOLUTION_TOLERANCE = 0.03  # the count of communities varies more than this from start to start
_EXTRA_KEPT = 32  # communities beyond a quarter more than the aim, so that a small aim leaves the likelihood a choice
_ROUNDS = 3  # of consensus; by then the starts all but coincide
_STAGE = "finding communities"


def consensus_communities(network: SearchGraph, aim: int, rng: np.random.Generator) -> Dense:
    """Each node's community, numbered from 0: about `aim` of them, or fewer if the starts agree on no more.

    The first few starts also find the resolution, on the graph of their first level's small groups.
    """
    graph = CoarseGraph.of(network.matrix, network.degrees)
    count = _number_of_starts(network)

    def pilot(_index: int, own: np.random.Generator) -> tuple[Dense, CoarseGraph, float]:
        groups, coarse = np.arange(graph.n, dtype=np.int32), graph
        while coarse is graph or len(coarse.indices) > _PILOT_GRAPH:
            few = _PILOT_MOVES if len(coarse.indices) > _PILOT_GRAPH else FEW_MOVES
            joined = local_moves(coarse, np.arange(coarse.n), aim**0.5, own, few)
            if joined.max() + 1 == coarse.n:
                break
            groups, coarse = joined[groups], coarse.aggregated(joined)
        return groups, coarse, _resolution(coarse, np.bincount(groups), aim, own)

    def start(index: int, own: np.random.Generator) -> Dense:
        with progress.held_at(_STAGE, (index + 1) / (count + 2)):
            if index >= len(pilots):
                return louvain(graph, resolution, own)
            groups, coarse, _ = pilots[index]
            return local_moves(graph, louvain(coarse, resolution, own)[groups], resolution, own)

    with progress.held_at(_STAGE, 0):
        pilots = each_start(pilot, max(count // _STARTS_PER_PILOT // 2 * 2, _FEWEST_STARTS), rng)
    resolution = float(np.mean([found for *_, found in pilots]))
    starts = each_start(start, count, rng)
    pilots.clear()
    with progress.held_at(_STAGE, (count + 1) / (count + 2)):
        cores, labels = _intersection(starts)
        coarse = graph.aggregated(cores)
        communities = _agreed(coarse, labels, resolution, rng, _ROUNDS)
        most = aim + aim // 4 + _EXTRA_KEPT
        joined = _without_smallest(network, coarse.aggregated(communities), communities[cores], most)
        return _unconfused(joined[communities], np.bincount(cores), labels)[cores]


def _number_of_starts(network: SearchGraph) -> int:
    size = network.matrix.nnz + 8 * network.n  # a node costs about as much as eight entries
    affordable = SMALL_WORK // size if network.matrix.nnz < LARGE_GRAPH else min(LARGE_WORK // size, LARGE_STARTS)
    return max(min(affordable, network.n // 4, MOST_STARTS) // 2 * 2, _FEWEST_STARTS)


def _resolution(graph: CoarseGraph, sizes: Dense, aim: int, rng: np.random.Generator) -> float:
    """The resolution that gives `aim` communities, but at least 1, and at most `FINER` times the model's.

    The model's is that at which modularity is the likelihood of its own communities (Newman 2016). Far above it, and
    near their inner density, the communities would be divided at random.
    """
    resolution = 1.0
    total = graph.degrees.sum()
    for _ in range(_RESOLUTION_STEPS):
        communities = louvain(graph, resolution, rng)
        merged = graph.aggregated(communities)
        between = merged.data.sum(dtype=np.float64) / total
        by_chance = 1 - np.sum((merged.degrees / total) ** 2)
        if not 0 < between < 0.999 * by_chance:
            break
        inner = (1 - between) / (1 - by_chance)
        outer = between / by_chance
        count = np.sum(np.bincount(communities, sizes) >= SPLINTER * sizes.sum() / aim)
        previous = resolution
        highest = min(FINER * (inner - outer) / np.log(inner / outer), (3 * inner + outer) / 4)
        resolution = min(highest, max(resolution * aim / max(count, 1), 1))
        if abs(resolution / previous - 1) < _RESOLUTION_TOLERANCE:
            break
    return resolution


def _intersection(starts: list[Dense]) -> tuple[Dense, Dense]:
    """Each node's core, the nodes that no start parts it from; and cores x starts, each core's communities."""
    hashed = np.zeros(len(starts[0]), dtype=np.uint64)
    for labels in starts:
        hashed = hashed * np.uint64(0x9E3779B97F4A7C15) + labels.astype(np.uint64)
    _, first, cores = np.unique(hashed, return_index=True, return_inverse=True)
    return cores.astype(np.int32), np.column_stack([labels[first] for labels in starts])


def _agreed(graph: CoarseGraph, labels: Dense, resolution: float, rng: np.random.Generator, rounds: int) -> Dense:
    """Weigh each edge by the share of the starts that keep its ends together, and start again on that graph."""
    agreed = replace(graph, data=_by_agreement(graph.indptr, graph.indices, graph.data, labels))
    agreed = replace(agreed, degrees=graph.degrees - row_sums(graph.matrix) + row_sums(agreed.matrix))
    if rounds == 1:
        return louvain(agreed, resolution, rng)
    again = each_start(lambda _, own: louvain(agreed, resolution, own), max(labels.shape[1] // 4, _FEWEST_STARTS), rng)
    cores, labels = _intersection(again)
    return _agreed(agreed.aggregated(cores), labels, resolution, rng, rounds - 1)[cores]


def _without_smallest(network: SearchGraph, coarse: CoarseGraph, communities: Dense, most: int) -> Dense:
    """Each community's new number. The `most` largest stay, and the largest of each component.

    Each other joins one that it links to. This bounds the cost of the later steps, which is cubic in their number.
    `coarse` is the communities' graph.
    """
    if coarse.n <= most:
        return np.arange(coarse.n)
    by_size = np.argsort(-network.sizes(communities), kind="stable")
    component = network.block_components(communities)
    largest = by_size[np.unique(component[by_size], return_index=True)[1]]
    kept = np.union1d(by_size[:most], largest)
    target = np.full(coarse.n, -1)
    target[kept] = kept
    while True:
        placed = np.flatnonzero(target >= 0)
        members = coarse.degrees[target[placed]] ** -0.5, (placed, target[placed])
        pull = coarse.matrix @ csr_array(members, shape=(coarse.n, coarse.n))
        joining = np.flatnonzero((target < 0) & (np.diff(pull.indptr) > 0))
        if len(joining) == 0:
            return without_gaps(np.where(target < 0, largest[component], target))
        target[joining] = pull[joining].argmax(axis=1)


def _unconfused(communities: Dense, sizes: Dense, labels: Dense) -> Dense:
    """Merge the communities that the starts confuse, the most confused pair first. Each array has a row a core."""
    k = int(communities.max()) + 1
    starts = labels.shape[1]
    columns = labels + np.cumsum(np.append(0, labels.max(axis=0)[:-1] + 1))
    shared = coo_array((np.repeat(sizes * 1.0, starts), (np.repeat(communities, starts), columns.ravel()))).tocsr()
    together = (shared @ shared.T).toarray()  # the pairs of nodes that a start puts in one community, over all starts
    target = np.arange(k)
    while True:
        root = np.sqrt(together.diagonal()) + 1e-30
        confusion = np.triu(together / np.outer(root, root), 1)
        a, b = divmod(int(confusion.argmax()), k)
        if confusion[a, b] < CONFUSION:
            return without_gaps(target)[communities]
        together[a] += together[b]
        together[:, a] += together[:, b]
        together[b] = together[:, b] = 0
        target[target == b] = a


@kernel
def _by_agreement(indptr: Dense, indices: Dense, data: Dense, labels: Dense) -> Dense:
    weights = np.empty_like(data)
    for i in range(len(labels)):
        for e in range(indptr[i], indptr[i + 1]):
            same = 0
            for start in range(labels.shape[1]):
                same += labels[i, start] == labels[indices[e], start]
            weights[e] = data[e] * (same / labels.shape[1] + 1e-3)  # a trace is left, so that no node is cut off
    return weights

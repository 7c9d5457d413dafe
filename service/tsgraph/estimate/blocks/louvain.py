"""Modularity communities by the Louvain method (Blondel et al. 2008), refined at every level (Rotta and Noack 2011).

igraph's Leiden takes five to ten times as long for the same modularity, holds the GIL and draws on a global random
generator; networkit's PLM depends on the timing of its threads. This is a function of its seed, and several can run at
once.
"""

import itertools
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from tsgraph import progress
from tsgraph.compute.arrays import Dense, Floats
from tsgraph.compute.compiling import kernel
from tsgraph.compute.partitions import without_gaps

FEW_MOVES = 0.005
_IMPATIENCE = 1.3
"""A level ends when a pass moves under this share of the nodes, times this factor for each pass before it.

So communities that are still forming get up to 21 passes, and a slow tail is left to the next level.
"""


@dataclass(frozen=True, eq=False)
class CoarseGraph:
    """A graph whose nodes may stand for groups of nodes.

    Attributes:
        indptr, indices, data: The weights between different nodes, as symmetric CSR arrays.
        degrees: Each node's degree, which includes the weight inside its group.
    """

    indptr: Dense
    indices: Dense
    data: Dense
    degrees: Floats

    @classmethod
    def of(cls, matrix: csr_array, degrees: Floats) -> Self:
        return cls(matrix.indptr, matrix.indices, matrix.data, degrees)

    @property
    def n(self) -> int:
        return len(self.degrees)

    @property
    def matrix(self) -> csr_array:
        return csr_array((self.data, self.indices, self.indptr), shape=(self.n, self.n))

    def aggregated(self, groups: Dense) -> "CoarseGraph":
        """One node for each group. Groups are numbered from 0 without gaps."""
        degrees = np.bincount(groups, self.degrees).astype(np.float64)
        return CoarseGraph(*_aggregate(self.indptr, self.indices, self.data, groups, len(degrees)), degrees)


def louvain(graph: CoarseGraph, resolution: float, rng: np.random.Generator) -> Dense:
    """Each node's community, numbered from 0. A higher resolution gives more and smaller ones. O(edges) time."""
    groups = local_moves(graph, np.arange(graph.n, dtype=np.int32), resolution, rng)
    if groups.max() + 1 == graph.n:
        return groups
    return local_moves(graph, louvain(graph.aggregated(groups), resolution, rng)[groups], resolution, rng)


def local_moves(
    graph: CoarseGraph, start: Dense, resolution: float, rng: np.random.Generator, few: float = FEW_MOVES
) -> Dense:
    """Move nodes in random order to the neighbouring community that raises modularity most, until `few` move."""
    labels = start.astype(np.int32)
    order = _shuffled(graph.n, rng)
    volumes = np.bincount(labels, graph.degrees)
    waiting = np.ones(graph.n, dtype=np.bool_)
    penalty = resolution / graph.degrees.sum()
    for step in itertools.count():
        progress.report("finding communities")
        moved = _move(graph.indptr, graph.indices, graph.data, graph.degrees, order, labels, volumes, waiting, penalty)
        if moved <= few * _IMPATIENCE**step * graph.n:
            break
    return without_gaps(labels)


def _shuffled(n: int, rng: np.random.Generator) -> Dense:
    """0..n-1 in random order. In a large graph short runs stay together, as their rows lie together in memory."""
    run = min(n // 8192 + 1, 32)
    order = (run * rng.permutation(-(-n // run))[:, None] + np.arange(run)).ravel()
    return order[order < n].astype(np.int32)


@kernel(fastmath=True)
def _move(
    indptr: Dense, indices: Dense, data: Dense, degrees: Dense, order: Dense, labels: Dense, volumes: Dense,
    waiting: Dense, penalty: float,
) -> int:  # fmt: skip
    """One pass over the waiting nodes. A node that moves has its neighbours looked at again."""
    weight_to = np.zeros(len(volumes), np.float32)
    met = np.empty(len(labels) + 1, np.uint32)
    moved = 0
    for i in order:
        if not waiting[i]:
            continue
        waiting[i] = False
        edges = range(np.uint64(indptr[i]), np.uint64(indptr[i + 1]))
        count = 0
        for e in edges:
            label = np.uint32(labels[np.uint32(indices[e])])
            met[count] = label
            count += weight_to[label] == 0
            weight_to[label] += data[e]
        own = best = np.uint32(labels[i])
        volumes[own] -= degrees[i]
        price = penalty * degrees[i]
        most = weight_to[own] - price * volumes[own] + 1e-6 * degrees[i]  # a tie is no reason to move
        for place in range(count):
            label = met[place]
            if weight_to[label] > most and weight_to[label] - price * volumes[label] > most:
                best = label
                most = weight_to[label] - price * volumes[label]
            weight_to[label] = 0
        volumes[best] += degrees[i]
        if best != own:
            labels[i] = best
            moved += 1
            for e in edges:
                j = np.uint32(indices[e])
                waiting[j] |= labels[j] != best
    return moved


@kernel
def _aggregate(indptr: Dense, indices: Dense, data: Dense, groups: Dense, count: int) -> tuple[Dense, Dense, Dense]:
    first = np.full(count, -1, np.int32)
    following = np.empty(len(groups), np.int32)
    for i in range(len(groups) - 1, -1, -1):
        following[i] = first[groups[i]]
        first[groups[i]] = i
    starts = np.zeros(count + 1, indptr.dtype)
    columns = np.empty(len(indices) + 1, np.int32)  # only the pages that get written take memory
    weights = np.empty(len(indices), np.float32)
    weight_to = np.zeros(count, np.float32)
    size = 0
    for group in range(count):
        weight_to[group] = 1  # as if met already, so that no loop is listed
        i = first[group]
        while i >= 0:
            for e in range(np.uint64(indptr[i]), np.uint64(indptr[i + 1])):
                other = np.uint32(groups[np.uint32(indices[e])])
                columns[size] = other
                size += weight_to[other] == 0
                weight_to[other] += data[e]
            i = following[i]
        weight_to[group] = 0
        for place in range(starts[group], size):
            weights[place] = weight_to[columns[place]]
            weight_to[columns[place]] = 0
        starts[group + 1] = size
    return starts, columns[:size], weights[:size]

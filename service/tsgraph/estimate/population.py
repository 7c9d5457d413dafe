"""Which nodes are fitted, and the matrix over them."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy.sparse import csr_array

from tsgraph import progress
from tsgraph.compute.arrays import Dense
from tsgraph.compute.sparse import symmetrised, transposed
from tsgraph.errors import FitError
from tsgraph.estimate.options import FitOptions
from tsgraph.estimate.similarity import Links, SharedNeighbours, Similarity
from tsgraph.graphs.graph import Graph
from tsgraph.graphs.prepare import prepare
from tsgraph.graphs.reasons import Reason

SMALL_SHARE = 0.01
SMALL_SIZE = 10


@dataclass(frozen=True, eq=False)
class Population:
    """The nodes that get a block.

    Attributes:
        nodes: Their indices in the graph, component by component, the largest first.
        parts: The range of `nodes` that each component takes.
        similarity: The matrix over them, in that order.
        unit: The mean edge weight, by which the matrix was divided so that the weights' scale changes nothing.
        reasons: For every node of the graph, its `Reason`.
        adjacency: The graph's edges after preparation.
    """

    nodes: NDArray[np.intp]
    parts: list[slice]
    similarity: Similarity
    unit: float
    reasons: NDArray[np.int8]
    adjacency: csr_array

    @property
    def component(self) -> NDArray[np.intp]:
        """The number of each node's part."""
        return np.repeat(np.arange(len(self.parts)), [part.stop - part.start for part in self.parts])

    def pooled(self, most: int) -> "Population":
        """With at most this many parts: the smallest components are treated as one."""
        if len(self.parts) <= most:
            return self
        return replace(self, parts=[*self.parts[: most - 1], slice(self.parts[most - 1].start, len(self.nodes))])


def select_population(graph: Graph, options: FitOptions) -> Population:
    """Prepare the graph, and leave out isolated nodes and small components.

    A component is small if it has under 1% of the nodes of the largest, or under 10 nodes and under half as many.
    """
    progress.report("preparing")
    adjacency, reasons = prepare(graph, options)
    unit = _unit(adjacency)
    matrix = _oriented(adjacency, graph.directed, options, unit)
    component = components(matrix.indptr, matrix.indices, options.side != "both")
    sizes = np.bincount(component, minlength=graph.n)
    largest = int(sizes.max())
    if largest < 2:
        raise FitError(
            "There is nothing to fit: the graph has no edges between different nodes."
            if options.side == "both"
            else f"There is nothing to fit with --side {options.side}: no two nodes share a neighbour. Use --side both."
        )
    small = sizes < max(2, SMALL_SHARE * largest, min(SMALL_SIZE, largest / 2))
    found = np.where(small[component], Reason.SMALL_COMPONENT, Reason.KEPT)
    found[sizes[component] == 1] = Reason.ISOLATED
    if options.side != "both":
        found[(sizes[component] == 1) & (_linked(adjacency))] = Reason.NO_SHARED_NEIGHBOUR
        if graph.second_mode is not None:
            found[graph.second_mode == (options.side == "out")] = Reason.OTHER_MODE
    reasons = np.where(reasons == Reason.KEPT, found, reasons).astype(np.int8)

    kept = np.flatnonzero(reasons == Reason.KEPT)
    nodes = kept[np.lexsort((component[kept], -sizes[component[kept]]))]
    cuts = [0, *(np.flatnonzero(np.diff(component[nodes])) + 1).tolist(), len(nodes)]
    parts = [slice(a, b) for a, b in pairwise(cuts)]
    return Population(nodes, parts, _restricted(matrix, nodes, options), unit, reasons, adjacency)


def same_population(population: Population, graph: Graph, options: FitOptions) -> Population:
    """The same nodes with the edges of another graph over them, which is taken as already prepared."""
    unit = _unit(graph.adjacency)
    matrix = _oriented(graph.adjacency, graph.directed, options, unit)
    similarity = _restricted(matrix, population.nodes, options)
    return replace(population, similarity=similarity, unit=unit, adjacency=graph.adjacency)


def _unit(adjacency: csr_array) -> float:
    if adjacency.nnz == 0:
        raise FitError("There is nothing to fit: the graph has no edges, or none that its preparation keeps.")
    # The mean of equal weights may be off in the last digit; the weight itself is not.
    low, high = adjacency.data.min(), adjacency.data.max()
    return float(low if low == high else adjacency.data.mean())


def _linked(adjacency: csr_array) -> NDArray[np.bool_]:
    linked = np.diff(adjacency.indptr) > (adjacency.diagonal() > 0)
    return linked | (adjacency.sum(axis=0) > adjacency.diagonal())


def _oriented(adjacency: csr_array, directed: bool, options: FitOptions, unit: float) -> csr_array:
    """Without loops: A + A' for side both or an undirected graph, else A for side out and A' for side in."""
    dtype = np.float32 if options.precision == "single" else np.float64
    if options.side == "both" or not directed:
        return symmetrised(adjacency, dtype=dtype, unit=unit)
    matrix = csr_array(((adjacency.data / unit).astype(dtype), adjacency.indices, adjacency.indptr), adjacency.shape)
    matrix = matrix.copy() if options.side == "out" else transposed(matrix)
    loops = np.flatnonzero(matrix.diagonal())
    matrix[loops, loops] = 0
    matrix.eliminate_zeros()
    return matrix


def _restricted(matrix: csr_array, nodes: NDArray[np.intp], options: FitOptions) -> Similarity:
    n = matrix.shape[0]
    if len(nodes) < n or np.any(np.diff(nodes) < 0):
        if options.side == "both":
            position = np.full(n, -1, dtype=np.int32)
            position[nodes] = np.arange(len(nodes))
            arrays = _renumbered(matrix.indptr, matrix.indices, matrix.data, nodes, position)
            matrix = csr_array(arrays, shape=(len(nodes), len(nodes)))
        else:
            matrix = matrix[nodes]
    return Links(matrix) if options.side == "both" else SharedNeighbours(matrix, options.method == "refined")


@njit(cache=True, nogil=True)
def _renumbered(
    indptr: Dense, indices: Dense, data: Dense, nodes: Dense, position: Dense
) -> tuple[Dense, Dense, Dense]:
    new_indptr = np.zeros(len(nodes) + 1, indptr.dtype)
    new_indices, new_data, size = np.empty_like(indices), np.empty_like(data), 0
    for row, node in enumerate(nodes):
        for e in range(np.uint64(indptr[node]), np.uint64(indptr[node + 1])):
            column = position[np.uint32(indices[e])]
            if column >= 0:
                new_indices[np.uint64(size)], new_data[np.uint64(size)] = column, data[e]
                size += 1
        new_indptr[row + 1] = size
    return new_data[:size], new_indices[:size], new_indptr


@njit(cache=True, nogil=True)
def components(indptr: Dense, indices: Dense, through_targets: bool) -> Dense:
    """Each row's component, named by its first row. Rows are joined by their entries, or by sharing a column."""
    n = len(indptr) - 1
    above = np.arange(2 * n if through_targets else n).astype(np.int32)
    for i in range(n):
        a = i
        while above[a] != a:
            a = above[a]
        for e in range(indptr[i], indptr[i + 1]):
            b = indices[e] + (n if through_targets else 0)
            if not through_targets and b > i:
                break
            while above[b] != b:
                above[b] = above[above[b]]
                b = above[b]
            if a != b:
                above[max(a, b)] = min(a, b)
                a = min(a, b)
    for i in range(n):
        above[i] = above[above[i]]
    return above[:n]

"""The steps taken on a graph before it is fitted: a weight threshold, binary weights, cores, the largest component."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, triu

from tsgraph import progress
from tsgraph.errors import FitError
from tsgraph.graphs.graph import Graph
from tsgraph.graphs.options import Preparation
from tsgraph.graphs.reasons import Reason

STAGE = "preparing the graph"


def prepare(graph: Graph, preparation: Preparation) -> tuple[csr_array, NDArray[np.int8]]:
    """The graph's adjacency without the edges that the steps remove, and each node's `Reason`.

    Nodes keep their positions. A node has the reason of the first step that removed it. Cores count distinct
    neighbours, whatever the weights, and ignore loops. With no step asked for, this returns `graph.adjacency` itself.
    """
    adjacency = graph.adjacency
    reasons = np.zeros(graph.n, dtype=np.int8)

    def restricted(keep: NDArray[np.bool_], reason: Reason, remedy: str) -> csr_array:
        reasons[~keep & (reasons == Reason.KEPT)] = reason
        rest = with_entries(adjacency, np.repeat(keep, np.diff(adjacency.indptr)) & keep[adjacency.indices])
        if rest.nnz == 0:
            raise FitError(f"No edge is left: {remedy}.")
        return rest

    if preparation.min_weight is not None:
        progress.report(STAGE, 0.0)
        heaviest = adjacency.data.max(initial=0)
        if heaviest < preparation.min_weight:
            raise FitError(f"No edge is left: the heaviest weighs {heaviest:g}. Lower --min-weight.")
        heavy = with_entries(adjacency, adjacency.data >= preparation.min_weight)
        reasons[_has_edge(adjacency) & ~_has_edge(heavy)] = Reason.BELOW_MIN_WEIGHT
        adjacency = heavy
    if preparation.binary:
        adjacency = csr_array((np.ones(adjacency.nnz), adjacency.indices, adjacency.indptr), shape=adjacency.shape)
    if preparation.in_core is not None:
        progress.report(STAGE, 0.1)
        keep = _in_core(graph, adjacency, preparation.in_core)
        adjacency = restricted(keep, Reason.OUTSIDE_IN_CORE, "the in-core is empty. Lower --in-core")
    if preparation.k_core is not None:
        progress.report(STAGE, 0.4)
        cores = _core_numbers(adjacency)
        remedy = f"the deepest core is the {cores.max():.0f}-core. Lower --k-core"
        adjacency = restricted(cores >= preparation.k_core, Reason.OUTSIDE_K_CORE, remedy)
    if preparation.largest_component:
        progress.report(STAGE, 0.7)
        keep = _largest_component(adjacency)
        adjacency = restricted(keep, Reason.OUTSIDE_LARGEST_COMPONENT, "no two nodes are linked. Check the graph")
    return adjacency, reasons


def with_entries(matrix: csr_array, keep: NDArray[np.bool_]) -> csr_array:
    """Only the stored entries that are marked."""
    before = np.zeros(matrix.nnz + 1, dtype=np.int32)
    np.cumsum(keep, out=before[1:])
    return csr_array((matrix.data[keep], matrix.indices[keep], before[matrix.indptr]), shape=matrix.shape)


def _has_edge(matrix: csr_array) -> NDArray[np.bool_]:
    linked = np.diff(matrix.indptr) > 0
    linked[matrix.indices] = True
    return linked


def _simple_graph(matrix: csr_array) -> Any:
    """The networkit graph with one undirected edge for each linked pair of distinct nodes."""
    import networkit

    links = csr_array((np.ones(matrix.nnz, dtype=np.bool_), matrix.indices, matrix.indptr), shape=matrix.shape)
    pairs = triu(links + links.T, k=1, format="coo")
    return networkit.GraphFromCoo((pairs.row.astype(np.uint64), pairs.col.astype(np.uint64)), n=matrix.shape[0])


def _core_numbers(matrix: csr_array) -> NDArray[np.float64]:
    from networkit.centrality import CoreDecomposition

    simple = _simple_graph(matrix)  # named, because networkit's algorithms do not keep their graph alive
    return np.asarray(CoreDecomposition(simple).run().scores())


def _largest_component(matrix: csr_array) -> NDArray[np.bool_]:
    """Of several of the same size, the one with the first node."""
    from networkit.components import ConnectedComponents

    simple = _simple_graph(matrix)
    component = np.asarray(ConnectedComponents(simple).run().getPartition().getVector())
    return component == component[np.bincount(component)[component].argmax()]


def _in_core(graph: Graph, matrix: csr_array, links: int) -> NDArray[np.bool_]:
    """The largest set of nodes that each have `links` links from the set.

    In a two-mode graph only the second kind receives links, so only that kind is held to the rule.
    """
    if graph.second_mode is not None:
        return ~graph.second_mode | (np.bincount(matrix.indices, minlength=graph.n) >= links)
    if not graph.directed:
        return _core_numbers(matrix) >= links
    from tsgraph.graphs.in_core import in_core

    return in_core(matrix.indptr, matrix.indices, links)

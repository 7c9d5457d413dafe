"""synthesis: from a graph to blocks, distances between them, and a tree."""

from collections.abc import Callable

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy.sparse import csr_array

from tsgraph import progress
from tsgraph.errors import FitError
from tsgraph.estimate.fit import Fit
from tsgraph.estimate.forest import BlockTree, join_components
from tsgraph.estimate.labels import label_blocks
from tsgraph.estimate.membership import Membership
from tsgraph.estimate.options import FitOptions
from tsgraph.estimate.paper import paper_membership, paper_tree
from tsgraph.estimate.population import Population, same_population, select_population
from tsgraph.estimate.products import Dense
from tsgraph.estimate.threads import serial_blas
from tsgraph.estimate.tree_fit import tree_fit
from tsgraph.estimate.vsp import vsp
from tsgraph.graphs.graph import Graph
from tsgraph.trees.tree import Tree


def _first(graph, options):
    population = select_population(graph, options)
    k = min(12, len(population.nodes) // 3) if options.k == "auto" else options.k
    if k > len(population.nodes):
        raise FitError(f"k = {k} is too large.")
    population = population.pooled(k)
    Z = vsp(population.similarity, population.parts, k, normalize=options.normalize, seed=options.seed)
    m = paper_membership(Z)
    _, first, sizes = np.unique(m.blocks, return_index=True, return_counts=True)
    order = np.lexsort((population.nodes[first], -sizes))
    Z = Z[:, order]
    m = Membership(k, np.argsort(order)[m.best], m.loadings, m.strength)
    return population, Z, m, [np.unique(m.blocks[p]) for p in population.parts]


def _tree(population, Z, members, options):
    return join_components(
        members, [paper_tree(population, p, Z[p][:, b], options) for p, b in zip(population.parts, members)]
    )


def _interim(options):
    if options.method == "refined":
        return options.model_copy(
            update=dict(
                normalize=True, estimator="positive", cutoff=None if options.cutoff == "auto" else options.cutoff
            )
        )
    return options


def synthesis(graph: Graph, options: FitOptions) -> Fit:
    with serial_blas():
        population, Z, m, members = _first(graph, _interim(options))
        t = _tree(population, Z, members, _interim(options))
    blocks, strength = np.full(graph.n, -1, np.int32), np.full(graph.n, np.nan, np.float32)
    blocks[population.nodes], strength[population.nodes] = m.blocks, m.strength
    loadings = csr_array(
        (m.loadings.ravel(), (np.repeat(population.nodes, m.best.shape[1]), m.best.ravel())), shape=(graph.n, m.k)
    )
    loadings.eliminate_zeros()
    comp = np.zeros(m.k, np.int32)
    for c, b in enumerate(members):
        comp[b] = c
    H = csr_array((np.ones(len(m.blocks)), (population.nodes, m.blocks)), shape=(graph.n, m.k))
    W = (H.T @ population.adjacency @ H).toarray()
    W = W + W.T - np.diag(W.diagonal())
    return Fit(
        options,
        blocks,
        strength,
        population.reasons,
        loadings,
        label_blocks(graph.texts, blocks, loadings, graph.names),
        t.distances,
        t.std_errors,
        W,
        comp,
        t.tree,
        t.branch_lengths,
        t.cutoff,
        tree_fit(t.distances, t.tree, comp),
        None,
        (),
    )


def hold_blocks(graph: Graph, fit: Fit) -> Callable[[Graph], tuple[NDArray[np.float64], Tree]]:
    options = _interim(fit.options.model_copy(update={"k": fit.k}))
    with serial_blas():
        population, Z, _, members = _first(graph, options)

    def estimate(other: Graph) -> tuple[NDArray[np.float64], Tree]:
        with serial_blas():
            t = _tree(same_population(population, other, options), Z, members, options)
        return t.distances, t.tree

    return estimate

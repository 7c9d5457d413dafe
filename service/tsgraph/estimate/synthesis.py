"""synthesis: from a graph to blocks, distances between them, and a tree."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tsgraph.compute.arrays import Dense
from tsgraph.compute.compiling import reporting_compilation
from tsgraph.compute.memory import fit_memory, require_memory
from tsgraph.compute.threads import serial_blas
from tsgraph.errors import FitError
from tsgraph.estimate.blocks.choose_k import FIRST_COUNT, choose_k, with_split_blocks
from tsgraph.estimate.blocks.counts import Tally, block_weights
from tsgraph.estimate.blocks.moves import block_components
from tsgraph.estimate.blocks.refinement import block_counts, refined_membership
from tsgraph.estimate.components import BlockTree, join_components
from tsgraph.estimate.fit import Fit, KEvidence
from tsgraph.estimate.membership import Membership
from tsgraph.estimate.options import FitOptions
from tsgraph.estimate.paper.algorithm import paper_membership, paper_tree
from tsgraph.estimate.paper.vsp import vsp
from tsgraph.estimate.population import Population, same_population, select_population
from tsgraph.estimate.tree.refined import refined_tree
from tsgraph.estimate.tree.residuals import tree_fit
from tsgraph.graphs.graph import Graph
from tsgraph.graphs.reasons import Reason
from tsgraph.labels.naming import label_blocks
from tsgraph.trees.tree import Tree


def synthesis(graph: Graph, options: FitOptions) -> Fit:
    """Fit a hierarchy in three steps: the blocks, the distances between them, and the tree of those distances."""
    _require_room(graph, options, min(FIRST_COUNT if options.k == "auto" else options.k, graph.n))
    with serial_blas(), reporting_compilation():
        population = select_population(graph, options)
        k, evidence = _number_of_blocks(population, options)
        notes = _notes(population, k)
        population = population.pooled(k)
        if options.method == "paper":
            membership, Z = _paper_blocks(population, k, options)
            result = _paper_tree(population, membership.blocks, Z, options)
            del Z
        else:
            most = k if evidence is None or evidence.limit_reached else options.max_k
            membership = refined_membership(population, k, options.seed, most)
            membership = membership.renumbered(membership.canonical_order(population.nodes))
            if options.estimator is None:
                counts = block_counts(population, membership.blocks)
                result = _refined_tree(population, membership.blocks, membership.strength, counts, options)
            else:
                Z = membership.matrix(population.nodes, graph.n)[population.nodes].toarray()
                result = _paper_tree(population, membership.blocks, Z, options)
    if evidence is not None:
        evidence = with_split_blocks(evidence, k, membership.k)
        notes = (evidence.summary, *notes)
    return _assemble(graph, options, population, membership, result, evidence, notes)


def hold_blocks(graph: Graph, fit: Fit) -> Callable[[Graph], tuple[NDArray[np.float64], Tree]]:
    """A function that estimates the distances and tree again from another graph over the same nodes.

    The blocks stay those of `fit`, as does what was learnt of the graph's noise. The other graph is taken as prepared.
    """
    options = fit.options
    with serial_blas():
        population = select_population(graph, options).pooled(fit.k)
        nodes, blocks = population.nodes, fit.blocks[population.nodes]
        if options.method == "paper":
            held: Tally | Dense = _paper_blocks(population, fit.k, options)[1]
        else:
            held = block_counts(population, blocks) if options.estimator is None else fit.loadings[nodes].toarray()

    def estimate(other: Graph) -> tuple[NDArray[np.float64], Tree]:
        with serial_blas():
            same = same_population(population, other, options)
            if isinstance(held, Tally):
                weights = block_counts(same, blocks).weights
                counts = replace(held, weights=weights * held.weights.sum() / max(weights.sum(), 1e-30))
                result = _refined_tree(same, blocks, fit.strength[nodes], counts, options)
            else:
                result = _paper_tree(same, blocks, held, options)
        return result.distances, result.tree

    return estimate


def _number_of_blocks(population: Population, options: FitOptions) -> tuple[int, KEvidence | None]:
    if options.k == "auto":
        return choose_k(population, options.max_k, options.seed)
    if options.k > len(population.nodes):
        raise FitError(
            f"k = {options.k} is too large: only {len(population.nodes)} nodes can be placed in blocks. "
            "Give a smaller --k, or --k auto."
        )
    return options.k, None


def _require_room(graph: Graph, options: FitOptions, k: int) -> None:
    needed = fit_memory(graph.n, graph.adjacency.nnz, k, double=options.precision == "double")
    what = f"Fitting {graph.n:,} nodes and {graph.adjacency.nnz:,} edges with k = {options.k}"
    require_memory(needed, what, "Give a smaller --k, or use a larger machine.")


def _paper_blocks(population: Population, k: int, options: FitOptions) -> tuple[Membership, Dense]:
    Z, blocks = vsp(population.similarity, population.parts, k, normalize=options.normalize, seed=options.seed)
    membership = paper_membership(Z, blocks)
    order = membership.canonical_order(population.nodes)
    return membership.renumbered(order), Z.take(order, axis=1)


def _paper_tree(population: Population, blocks: NDArray[np.int32], Z: Dense, options: FitOptions) -> BlockTree:
    members = _members(population, blocks)
    whole = len(members) == 1
    pairs = zip(population.parts, members, strict=True)
    trees = [paper_tree(population, part, Z if whole else Z[part][:, some], options) for part, some in pairs]
    return join_components(members, trees)


def _refined_tree(
    population: Population, blocks: NDArray[np.int32], strength: Dense, counts: Tally, options: FitOptions
) -> BlockTree:
    members = _members(population, blocks)
    doubt = np.bincount(blocks, 1 - strength) / np.bincount(blocks)
    return join_components(members, [refined_tree(counts, doubt, some, options) for some in members])


def _members(population: Population, blocks: NDArray[np.int32]) -> list[NDArray[np.intp]]:
    """The blocks of each component."""
    return [np.flatnonzero(np.bincount(blocks[part])) for part in population.parts]


def _notes(population: Population, k: int) -> tuple[str, ...]:
    notes = []
    left_out = np.bincount(population.reasons)[1:]
    if left_out.any():
        causes = ", ".join(f"{count:,} {Reason(code).text}" for code, count in enumerate(left_out, start=1) if count)
        notes.append(f"Left out {left_out.sum():,} of {len(population.reasons):,} nodes ({causes}).")
    components = len(population.parts)
    if components > k:
        notes.append(f"The graph has {components} large components, more than k = {k}: the smallest share one block.")
    if components > 1 and k > 1:
        notes.append(f"No edge joins the {components} components, so the distances between them are a convention.")
    return tuple(notes)


def _assemble(
    graph: Graph,
    options: FitOptions,
    population: Population,
    membership: Membership,
    result: BlockTree,
    evidence: KEvidence | None,
    notes: tuple[str, ...],
) -> Fit:
    nodes, k = population.nodes, membership.k
    blocks, strength = np.full(graph.n, -1, dtype=np.int32), np.full(graph.n, np.nan, dtype=np.float32)
    blocks[nodes], strength[nodes] = membership.blocks, membership.strength
    loadings = membership.matrix(nodes, graph.n)
    components = block_components(membership.blocks, population.component).astype(np.int32)
    return Fit(
        options=options,
        blocks=blocks,
        strength=strength,
        reasons=population.reasons,
        loadings=loadings,
        labels=label_blocks(graph.texts, blocks, loadings, graph.names),
        distances=result.distances,
        std_errors=result.std_errors,
        block_weights=block_weights(population.adjacency, blocks, k),
        components=components,
        tree=result.tree,
        branch_lengths=result.branch_lengths,
        cutoff=result.cutoff,
        tree_fit=tree_fit(result.distances, result.tree, components),
        k_evidence=evidence,
        notes=notes,
    )

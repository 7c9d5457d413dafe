"""The refined method's distances and tree, from the counts between the blocks of one component."""

import numpy as np

from tsgraph.compute.arrays import Floats, Matrix
from tsgraph.estimate.blocks.counts import BlockCounts
from tsgraph.estimate.components import BlockTree
from tsgraph.estimate.options import FitOptions
from tsgraph.estimate.tree.branch_test import weak_branches
from tsgraph.estimate.tree.likelihood import count_distances, length_covariance, poisson_lengths
from tsgraph.estimate.tree.search import likeliest_shape
from tsgraph.trees.lengths import crossing_sums
from tsgraph.trees.nj import contract, inner_lengths
from tsgraph.trees.tree import Tree

PSEUDO_COUNT = 0.5
"""Each block's share of an edge, spread over all pairs so that nothing is infinitely far."""


def observations(counts: BlockCounts) -> Matrix:
    """The weights as numbers of independent edges, with the pairs of a node and itself made up."""
    M = counts.completed(counts.weights) / counts.unit_between
    np.fill_diagonal(M, np.maximum(M.diagonal(), 1))
    return M


def tree_from_counts(counts: Matrix, misplaced: Floats, options: FitOptions) -> BlockTree:
    """The likeliest tree, contracted at the options' cutoff and rooted. `misplaced` is each block's expected share."""
    counts = counts + PSEUDO_COUNT / len(counts)
    tree = poisson_lengths(likeliest_shape(counts, np.random.default_rng(options.seed)), counts)
    distances, variances = count_distances(counts, tree)
    lengths = inner_lengths(tree)
    cutoff = None if options.cutoff == "auto" else options.cutoff
    if cutoff is not None:
        tree = contract(tree, tree.raw_length <= cutoff)
    elif options.cutoff == "auto" and tree.k > 3:
        weak = weak_branches(tree, length_covariance(tree, counts), misplaced)
        tree = poisson_lengths(contract(tree, weak), counts) if weak.any() else tree
    return BlockTree(distances, np.sqrt(variances), modularity_rooted(tree, counts), lengths, cutoff)


def modularity_rooted(tree: Tree, counts: Matrix) -> Tree:
    """Hung from the middle of the inner branch whose two sides have the highest modularity. A star stays as it is."""
    if tree.root == tree.k:
        return tree
    shares = counts / counts.sum()
    volume = tree.clades[:-1] @ shares.sum(axis=1)
    modularity = volume * (1 - volume) - crossing_sums(tree, shares)
    best = tree.k + int(modularity[tree.k :].argmax())
    edges = [(tree.parent[v], v, tree.raw_length[v]) for v in range(tree.root) if v != best]
    edges += [(tree.size, end, tree.raw_length[best] / 2) for end in (best, tree.parent[best])]
    return Tree.from_edges(tree.k, edges, root=tree.size)

"""The refined method's distances and tree, from the counts between the blocks of one component."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tsgraph import progress
from tsgraph.compute.arrays import Matrix
from tsgraph.estimate.blocks.counts import Tally
from tsgraph.estimate.components import BlockTree
from tsgraph.estimate.options import FitOptions
from tsgraph.estimate.tree.branch_test import weak_branches
from tsgraph.estimate.tree.likelihood import count_distances, length_covariance, likeliest_tree, poisson_lengths
from tsgraph.estimate.tree.smoothing import smooth_distances
from tsgraph.trees.closest import closest_tree
from tsgraph.trees.lengths import crossing_sums, information, least_squares, log_distances
from tsgraph.trees.nj import contract, neighbour_joining

_DRAWS = 20


def refined_tree(tally: Tally, doubt: Matrix, blocks: NDArray[np.intp], options: FitOptions) -> BlockTree:
    """Distances run from the counts' own, where the blockmodel holds, to smoothed ones, where the graph is rough."""
    progress.report("tree")
    counts = _counts(tally, blocks)
    if len(blocks) == 1:
        return BlockTree.cut(np.zeros((1, 1)), np.zeros((1, 1)), neighbour_joining([[0]]), options)
    if tally.roughness == 0:
        return _by_likelihood(counts, doubt[blocks], options)
    return _by_smoothing(counts, tally.roughness, options)


def _counts(tally: Tally, blocks: NDArray[np.intp]) -> Matrix:
    """In independent observations, with the missing diagonal made up, and half an edge a block spread over
    all pairs so that nothing is infinitely far."""
    counts = tally.weights[np.ix_(blocks, blocks)] / tally.unit
    np.fill_diagonal(counts, np.maximum(counts.diagonal() / np.maximum(1 - tally.self_share[blocks], 0.5), 1))
    return counts + 0.5 / len(blocks)


def _by_likelihood(counts: Matrix, doubt: Matrix, options: FitOptions) -> BlockTree:
    tree = likeliest_tree(counts, log_distances(counts + 0.5))
    distances, variances = count_distances(counts, tree)
    result = BlockTree.cut(distances, np.sqrt(variances), tree, options)
    if options.cutoff != "auto" or tree.k < 4:
        return result
    tree = poisson_lengths(contract(tree, weak_branches(tree, length_covariance(tree, counts), doubt)), counts)
    return replace(result, tree=tree)


def _by_smoothing(counts: Matrix, roughness: float, options: FitOptions) -> BlockTree:
    def estimate(counts: Matrix) -> Matrix:
        return roughness * smooth_distances(counts) + (1 - roughness) * log_distances(counts + 0.5)

    distances, rng = estimate(counts), np.random.default_rng(options.seed)
    tree = closest_tree(distances)
    squares, shifts = np.zeros_like(distances), []
    for draw in range(_DRAWS):
        progress.report("tree", draw / _DRAWS)
        # A gamma draw has the Poisson's mean and variance, and is never zero.
        redrawn = np.triu(np.maximum(rng.gamma(counts), counts / 100))
        change = estimate(redrawn + np.triu(redrawn, 1).T) - distances
        squares += change**2
        shifts.append(crossing_sums(tree, change))
    result = BlockTree.cut(distances, np.sqrt(squares / _DRAWS), tree, options)
    if options.cutoff != "auto" or tree.k < 4:
        return result
    errors = np.linalg.solve(information(tree, np.ones_like(distances)), np.transpose(shifts)).std(axis=1)
    weak = np.append(tree.raw_length[:-1] <= errors, False) & (np.arange(tree.size) >= tree.k)
    return replace(result, tree=least_squares(contract(tree, weak), distances))

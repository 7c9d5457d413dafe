"""How far the edge counts between blocks are from those of any T-stochastic graph on a tree of a given shape."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.special import xlogy

from tsgraph import progress
from tsgraph.compute.arrays import Matrix
from tsgraph.trees.tree import Tree

_MOST_STEPS = 50


def counts_between(adjacency: csr_array, blocks: NDArray[np.int32], k: int) -> Matrix:
    """k x k: the weight between two different blocks, in both directions together."""
    nodes = np.flatnonzero(blocks >= 0)
    member = csr_array((np.ones(len(nodes)), (nodes, blocks[nodes])), shape=(len(blocks), k))
    counts = (member.T @ (adjacency @ member)).toarray()
    np.fill_diagonal(counts, 0)
    return counts + counts.T


def misfit(counts: Matrix, tree: Tree) -> float:
    """The typical gap between a pair's log count and the tree's best account of it, weighted by the count.

    It is the root of the Poisson deviance per edge, with the tree's lengths refitted to the counts. A log count is a
    distance but for a term for each block, so this is in units of distance. Unlike the fit's own distances it has no
    smoothing or bias, which a graph simulated from the fit would suffer twice.
    """
    return float(np.sqrt(_least_deviance(counts, tree) / counts.sum())) if counts.any() else 0.0


def _least_deviance(counts: Matrix, tree: Tree) -> float:
    """Newton's method on log mean = the sum of one free term for each branch on the path; O(k³) a step."""
    under = tree.clades[:-1].astype(np.float64)
    sizes = under.sum(axis=1)
    nested = (under @ under.T == sizes[:, None]) & np.triu(np.ones((len(under),) * 2, dtype=bool))

    def means(terms: Matrix) -> Matrix:
        one_way = (under.T * terms) @ (1 - under)
        return np.exp(np.minimum(one_way + one_way.T, 300)) * (1 - np.eye(tree.k))

    def deviance(mean: Matrix) -> float:
        return 2 * float((xlogy(counts, counts / np.maximum(mean, 1e-300)) - counts + mean).sum())

    def newton_step(weights: Matrix, residuals: Matrix) -> Matrix:
        # The pairs that two branches both part run between their clades, or out of both if one holds the other.
        between = under @ weights @ under.T
        outward = np.where(nested, (under @ weights.sum(axis=1))[:, None] - between, 0)
        hessian = np.where(nested | nested.T, outward + np.triu(outward, 1).T, between)
        hessian[np.diag_indices_from(hessian)] *= 1 + 1e-9
        gradient = ((under @ residuals) * (1 - under)).sum(axis=1)
        return np.linalg.solve(hessian + 1e-9 * np.eye(len(under)), gradient)

    smoothed = (counts + 0.1) * (1 - np.eye(tree.k))
    terms = newton_step(smoothed, xlogy(smoothed, smoothed))
    best = deviance(mean := means(terms))
    for _ in range(_MOST_STEPS):
        progress.report("measuring the misfit")
        step = newton_step(mean, counts - mean)
        while (trial := deviance(mean := means(terms + step))) > best and np.abs(step).max() > 1e-9:
            step /= 2
        terms, gain, best = terms + step, best - trial, trial
        if gain < 1e-3 + 1e-7 * best:
            break
    return max(best, 0.0)

"""Branch lengths for a given shape, by weighted least squares."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tsgraph.compute.arrays import Floats, Matrix
from tsgraph.trees.tree import Tree


def log_distances(M: Matrix) -> Matrix:
    """Scale a positive block matrix to a unit diagonal, cap it at 1, and take the negative logarithm."""
    logs = np.log(M)
    return np.maximum((logs.diagonal() + logs.diagonal()[:, None]) / 2 - logs, 0)


def clade_sums(tree: Tree, values: Matrix) -> Matrix:
    """Add up the k rows of `values` under every node of the tree, in O(k) rows."""
    sums = np.zeros((tree.size, values.shape[1]))
    sums[: tree.k] = values
    for v, above in enumerate(tree.parent[:-1].tolist()):
        sums[above] += sums[v]
    return sums


def crossing_sums(tree: Tree, values: Matrix) -> NDArray[np.float64]:
    """For each branch, the sum of a symmetric k x k matrix over the pairs of tips that the branch separates."""
    return np.sum(clade_sums(tree, values) * ~tree.clades, axis=1)[:-1]


def information(tree: Tree, weights: Matrix) -> Matrix:
    """For each two branches, the weight of the pairs that both separate: the matrix of the normal equations."""
    between = clade_sums(tree, clade_sums(tree, weights).T)
    under = clade_sums(tree, tree.clades.T.astype(np.float64)) == tree.clades.sum(axis=1)  # [e, f]: f is under e
    outward = between[-1] - between  # [e, f]: from the tips under f to those not under e
    return np.where(under, outward, np.where(under.T, outward.T, between))[:-1, :-1]


def solve_lengths(
    normal: Matrix, right: Floats, bounded: NDArray[np.bool_], free: NDArray[np.bool_]
) -> tuple[Floats, NDArray[np.bool_]]:
    """Solve the normal equations with the `bounded` lengths at zero or more, by block pivoting.

    `free` is a guess at which lengths are not held at zero. Returns the lengths, and which are not.
    """
    for step in range(100):
        lengths = np.zeros(len(right))
        lengths[free] = np.linalg.solve(normal[np.ix_(free, free)], right[free])
        negative = bounded & (lengths < 0)
        # Releasing lengths can cycle, so after a few rounds they are only ever fixed.
        wanted = ~free & (right - normal @ lengths > 1e-9 * np.abs(right).max()) & (step < 8)
        if not negative.any() and not wanted.any():
            break
        free = free & ~negative | wanted
    return lengths, free


def with_lengths(tree: Tree, lengths: NDArray[np.float64]) -> Tree:
    """The same shape with these lengths, one for each node but the root."""
    return replace(tree, raw_length=np.append(lengths, 0.0))

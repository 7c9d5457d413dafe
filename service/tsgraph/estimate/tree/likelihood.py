"""The tree that best explains edge counts between blocks: m_uv ~ Poisson(sqrt(m_uu m_vv) exp(-d(u, v))).

Unlike a distance, the likelihood can use a pair of blocks with no edge between them.
"""

import numpy as np
from numpy.typing import NDArray

from tsgraph import progress
from tsgraph.compute.arrays import Matrix
from tsgraph.trees.lengths import clade_sums, crossing_sums, information, log_distances, solve_lengths, with_lengths
from tsgraph.trees.nj import neighbour_joining
from tsgraph.trees.splits import splits
from tsgraph.trees.tree import Tree

_PAIRINGS = np.array([[0, 1, 2, 3], [0, 2, 1, 3], [1, 2, 0, 3]])


def likeliest_tree(counts: Matrix, start: Matrix) -> Tree:
    """Climb from the neighbour-joining tree of the distances `start`, then from that of the shrunken counts."""
    best, best_deviance = neighbour_joining(start), np.inf
    tree = best
    for _ in range(3):
        tree = poisson_lengths(_interchange(tree, counts), counts)
        deviance = _deviance(counts, fitted_counts(tree, counts))
        if deviance > best_deviance - 1e-6 or (best_deviance < np.inf and splits(tree) == splits(best)):
            break
        best, best_deviance = tree, deviance
        tree = neighbour_joining(count_distances(counts, tree)[0])
    return best


def fitted_counts(tree: Tree, counts: Matrix) -> Matrix:
    """The counts that the tree expects, given the diagonal."""
    root = np.sqrt(counts.diagonal())
    return np.outer(root, root) * np.exp(-np.clip(tree.distances(raw=True), -30, 60))


def count_distances(counts: Matrix, tree: Tree) -> tuple[Matrix, Matrix]:
    """Each pair's own distance and its variance. A count is drawn toward the tree's by the worth of one edge."""
    shrunk = (counts + 1) / (1 + 1 / fitted_counts(tree, counts))
    inside = 1 / (2 * counts.diagonal())
    variances = 1 / (counts + 1) + inside + inside[:, None]
    np.fill_diagonal(variances, 0)
    return log_distances(shrunk), variances


def poisson_lengths(tree: Tree, counts: Matrix) -> Tree:
    """The likeliest lengths for this shape, inner ones at zero or more, by Newton's method."""
    if tree.k < 3:
        return neighbour_joining(log_distances(counts))
    expected, inner = counts + 0.1, np.arange(tree.root) >= tree.k
    root = np.log(counts.diagonal()) / 2
    distances = root + root[:, None] - np.log(expected)
    for step in range(25):
        progress.report("tree", 0.5)
        np.fill_diagonal(expected, 0)
        # The step is bounded, as a count far above its expectation would otherwise overshoot.
        target = expected * distances - np.minimum(counts - expected, 3 * expected)
        np.fill_diagonal(target, 0)
        previous = tree.raw_length
        tree = with_lengths(
            tree, solve_lengths(_steadied(information(tree, expected)), crossing_sums(tree, target), inner)
        )
        distances, expected = tree.distances(raw=True), fitted_counts(tree, counts)
        if step > 0 and np.abs(tree.raw_length - previous).max() < 1e-3:
            break
    return tree


def length_covariance(tree: Tree, counts: Matrix) -> Matrix:
    """The covariance of `poisson_lengths`, given the diagonal."""
    expected = fitted_counts(tree, counts)
    np.fill_diagonal(expected, 0)
    return np.asarray(np.linalg.inv(_steadied(information(tree, expected))), dtype=np.float64)


def _steadied(normal: Matrix) -> Matrix:
    return normal + 1e-11 * normal.diagonal().max() * np.eye(len(normal))


def _deviance(counts: Matrix, expected: Matrix) -> float:
    return float(np.sum(counts * np.log(counts / expected) - counts + expected))


def _interchange(tree: Tree, counts: Matrix) -> Tree:
    """Nearest-neighbour interchanges, until none raises the likelihood.

    An inner branch has four subtrees around it. With their insides held, the likelihood depends only on the six total
    counts between them, and the shape AB|CD says that the table [[AC, AD], [BC, BD]] has rank one.
    """
    for _ in range(tree.k if tree.k > 3 else 0):
        progress.report("tree", 0.3)
        between = clade_sums(tree, clade_sums(tree, counts - np.diag(counts.diagonal())).T)
        lower = np.arange(tree.k, tree.root)
        around = np.array(
            [[*tree.children[v], next(c for c in tree.children[tree.parent[v]] if c != v)] for v in lower]
        )
        table = np.zeros((len(lower), 4, 4))
        table[:, :3, :3] = between[around[:, :, None], around[:, None, :]]
        table[:, :3, 3] = table[:, 3, :3] = between[around, tree.root] - table[:, :3, :3].sum(axis=2)
        misfit = np.stack([_quartet_misfit(np.maximum(table, 1e-9), *pairing) for pairing in _PAIRINGS], axis=1)
        gain, parent = misfit[:, 0] - misfit.min(axis=1), tree.parent.copy()
        busy: set[int] = set()
        for row in np.argsort(-gain, kind="stable")[: np.count_nonzero(gain > 1e-6)]:
            v, above = lower[row], tree.parent[lower[row]]
            if not {v, above} & busy:
                busy |= {v, above}
                parent[around[row, _PAIRINGS[misfit[row].argmin(), 2]]], parent[around[row, 2]] = above, v
        if not busy:
            break
        tree = Tree.from_edges(tree.k, ((parent[v], v, 0.0) for v in range(tree.root)))
    return tree


def _quartet_misfit(table: Matrix, a: int, b: int, c: int, d: int) -> NDArray[np.float64]:
    """Half the deviance of the shape ab|cd for each table; huge where that would need a negative length."""
    cross = table[:, [[a], [b]], [c, d]]
    expected = (
        cross.sum(axis=2, keepdims=True) * cross.sum(axis=1, keepdims=True) / cross.sum(axis=(1, 2), keepdims=True)
    )
    twice_length = np.log(table[:, a, b] * table[:, c, d] / (expected[:, 0, 0] * expected[:, 1, 1]))
    return np.where(twice_length >= 0, np.sum(cross * np.log(cross / expected), axis=(1, 2)), 1e15 * (1 - twice_length))

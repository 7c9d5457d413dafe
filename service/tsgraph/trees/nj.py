"""Neighbour joining (Saitou and Nei 1987) and SparseNJ (Fang and Rohe)."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tsgraph.compute.arrays import Floats
from tsgraph.errors import InputError
from tsgraph.trees.tree import Tree


def neighbour_joining(distances: ArrayLike) -> Tree:
    """The binary tree whose path lengths follow a k x k distance matrix, in O(k³) time.

    Exact when the distances are those of a tree. Otherwise some lengths may come out negative.

    >>> neighbour_joining([[0, 3, 4], [3, 0, 5], [4, 5, 0]]).edges
    [(3, 0, 1.0), (3, 1, 2.0), (3, 2, 3.0)]
    """
    D = np.array(distances, dtype=np.float64)
    if D.ndim != 2 or D.shape[0] != D.shape[1] or D.size == 0:
        raise InputError(f"Distances must form a square matrix, not one of shape {D.shape}.")
    if not np.isfinite(D).all() or not np.allclose(D, D.T):
        raise InputError("Distances must be finite and symmetric.")
    np.fill_diagonal(D, 0)
    return Tree.from_edges(len(D), _join(D))


def sparse_nj(distances: ArrayLike, cutoff: float | None) -> tuple[Tree, Floats]:
    """Neighbour joining, then contraction of every branch no longer than `cutoff` (None keeps them all).

    Returns the tree, and the sorted lengths of the inner branches before contraction, from which a cutoff is chosen.
    """
    tree = neighbour_joining(distances)
    return tree if cutoff is None else contract(tree, tree.raw_length <= cutoff), inner_lengths(tree)


def inner_lengths(tree: Tree) -> Floats:
    """Sorted."""
    return np.sort(tree.raw_length[tree.k : tree.root])


def contract(tree: Tree, weak: NDArray[np.bool_]) -> Tree:
    """Remove the inner branches marked `weak`. A weak branch to a tip gets length zero, so that it stays a tip."""
    survivor = np.arange(tree.size)
    edges = []
    for v in reversed(range(tree.root)):
        above = int(survivor[tree.parent[v]])
        if weak[v] and v >= tree.k:
            survivor[v] = above
        else:
            edges.append((above, v, 0.0 if weak[v] else float(tree.raw_length[v])))
    return Tree.from_edges(tree.k, edges)


def _join(D: NDArray[np.float64]) -> list[tuple[int, int, float]]:
    """The edges of the tree. The active nodes are kept in the top left corner of D, which is overwritten."""
    k = len(D)
    if k <= 2:
        return [(k, tip, D[0, -1] / 2) for tip in range(k)]
    node, edges = list(range(k)), []
    for m in range(k, 3, -1):
        active = D[:m, :m]
        r = active.sum(axis=1) / (m - 2)
        Q = active - r - r[:, None]
        np.fill_diagonal(Q, np.inf)
        i, j = sorted(divmod(int(Q.argmin()), m))
        new, to_i = 2 * k - m, (active[i, j] + r[i] - r[j]) / 2
        edges += [(new, node[i], to_i), (new, node[j], active[i, j] - to_i)]
        active[i] = active[:, i] = (active[i] + active[j] - active[i, j]) / 2
        active[j] = active[-1]
        active[:, j] = active[:, -1]
        node[i], node[j] = new, node[m - 1]
    half_total = D[:3, :3].sum() / 4
    return edges + [(2 * k - 3, node[i], half_total - D[(i + 1) % 3, (i + 2) % 3]) for i in range(3)]

"""Cutting a tree into groups of tips. A group is what stays connected when some branches are removed."""

import numpy as np
from numpy.typing import NDArray

from tsgraph.trees.tree import Tree


def cut_by_count(tree: Tree, count: int) -> NDArray[np.int64]:
    """Each tip's group, for `count` groups from 1 to k. More groups only divide those of a smaller count.

    Branches go one at a time, each time the one whose removal most lowers the spread within the groups: Ward's
    criterion, with path lengths for squared distances. Removing the longest branches instead would peel off single
    tips, whose branches are the longest in real trees.

    >>> tree = Tree.from_edges(4, [(4, 0, 1.0), (4, 2, 1.0), (4, 5, 0.9), (5, 1, 1.0), (5, 3, 1.0)])
    >>> cut_by_count(tree, 2).tolist()
    [0, 1, 0, 1]
    """
    distances = tree.distances()
    group = np.zeros(tree.k, dtype=np.int64)
    offers: dict[int, tuple[float, NDArray[np.int64]]] = {}
    changed = [0]
    for new in range(1, count):
        for g in changed:
            offers[g] = _best_division(tree, distances, np.flatnonzero(group == g))
        divided = max(offers, key=lambda g: offers[g][0])
        group[offers[divided][1]] = new
        changed = [divided, new]
    return _numbered_by_first_tip(group)


def cut_by_length(tree: Tree, length: float) -> NDArray[np.int64]:
    """Each tip's group once every inner branch longer than `length` is removed. A tip keeps its own branch."""
    top = np.arange(tree.size)
    for v in reversed(range(tree.root)):
        if v < tree.k or tree.length[v] <= length:
            top[v] = top[tree.parent[v]]
    return _numbered_by_first_tip(top[: tree.k])


def _best_division(
    tree: Tree, distances: NDArray[np.float64], tips: NDArray[np.int64]
) -> tuple[float, NDArray[np.int64]]:
    """The most that one branch can lower the spread of `tips`, and the tips below that branch."""
    below = tree.clades[:, tips]
    below = below[below.any(axis=1) & ~below.all(axis=1)]
    if not len(below):
        return -np.inf, tips
    D = distances[np.ix_(tips, tips)]

    def spread(sides: NDArray[np.bool_]) -> NDArray[np.float64]:
        return ((sides @ D) * sides).sum(axis=1) / sides.sum(axis=1)

    gain = (D.sum() / len(tips) - spread(below) - spread(~below)).round(9)
    return float(gain.max()), tips[below[gain.argmax()]]


def _numbered_by_first_tip(group: NDArray[np.int64]) -> NDArray[np.int64]:
    _, first, inverse = np.unique(group, return_index=True, return_inverse=True)
    return first.argsort().argsort()[inverse]

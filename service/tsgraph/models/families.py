"""The families of trees in the paper's simulations. Each takes time linear in its number of tips."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from tsgraph.errors import InputError
from tsgraph.models.forest import Seed
from tsgraph.trees.tree import Tree

SHRUNK_BELOW = 0.5


def balanced_tree(k: int, length: float = 0.5) -> Tree:
    """Halve the tips again and again. The two branches at the root make one, of twice the length.

    >>> balanced_tree(4).distances()[0].tolist()
    [0.0, 1.0, 2.0, 2.0]
    """
    return _grow(k, lambda sizes: sizes // 2, lambda count: np.full(count, length))


def random_tree(k: int, seed: Seed, *, shrunk_below: float = 0.0) -> Tree:
    """Split the tips again and again at a uniform place, with lengths uniform from 0.1 to 1.1.

    Inner branches shorter than `shrunk_below` are shrunk to nothing.
    """
    rng = np.random.default_rng(seed)
    return _grow(k, lambda sizes: rng.integers(1, sizes), lambda count: rng.random(count) + 0.1, shrunk_below)


def multifurcating_tree(k: int, seed: Seed) -> Tree:
    """A random tree whose inner branches shorter than 0.5 are shrunk to nothing."""
    return random_tree(k, seed, shrunk_below=SHRUNK_BELOW)


def star_tree(k: int, length: float = 1.5) -> Tree:
    """Every tip joined to one centre."""
    _require_tips(k)
    return Tree(k, np.append(np.full(k, k), -1), np.append(np.full(k, float(length)), 0.0))


def family_tree(family: str, k: int, seed: Seed) -> Tree:
    """A tree of the named family, with the paper's lengths."""
    match family:
        case "balanced":
            return balanced_tree(k)
        case "random":
            return random_tree(k, seed)
        case "star":
            return star_tree(k)
        case "multifurcating":
            return multifurcating_tree(k, seed)
    raise InputError(f"There is no family {family!r}. Choose from: balanced, random, star, multifurcating.")


def _require_tips(k: int) -> None:
    if k < 1:
        raise InputError(f"A tree needs at least one tip, not {k}.")


def _grow(
    k: int,
    left_sizes: Callable[[NDArray[np.int64]], NDArray[np.int64]],
    lengths: Callable[[int], NDArray[np.float64]],
    shrunk_below: float = 0.0,
) -> Tree:
    """Split ranges of tips a level at a time. Internal nodes are numbered downwards from the root."""
    _require_tips(k)
    if k == 1:
        return star_tree(1, 0.0)
    root = lowest = 2 * k - 2
    parent, length = np.full(root + 1, -1), np.zeros(root + 1)
    first, size, above = np.array([0]), np.array([k]), np.array([root])
    while len(size):
        left = left_sizes(size)
        first, size, above = np.append(first, first + left), np.append(left, size - left), np.tile(above, 2)
        branch, is_tip = lengths(len(size)), size == 1
        is_clade = ~is_tip & (branch >= shrunk_below)
        node = np.where(is_tip, first, np.where(is_clade, lowest - np.cumsum(is_clade), above))
        lowest -= int(is_clade.sum())
        new = is_tip | is_clade
        parent[node[new]], length[node[new]] = above[new], branch[new]
        first, size, above = first[~is_tip], size[~is_tip], node[~is_tip]
    used = np.r_[:k, lowest : root + 1]
    return _without_bare_root(Tree(k, np.append(parent[used[:-1]] - (lowest - k), -1), length[used]))


def _without_bare_root(tree: Tree) -> Tree:
    """Join the branches of a root that has only two: no distance between tips shows where it lay."""
    children = np.flatnonzero(tree.parent == tree.root)
    if len(children) != 2 or tree.k == 2:
        return tree
    other, new_root = children
    parent, length = tree.parent[:-1].copy(), tree.raw_length[:-1].copy()
    parent[other], length[other] = new_root, length[other] + length[new_root]
    parent[new_root], length[new_root] = -1, 0.0
    return Tree(tree.k, parent, length)

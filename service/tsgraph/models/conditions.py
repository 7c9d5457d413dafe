"""The conditions on a tree that mark off earlier hierarchical models. Each is checked in linear time."""

import numpy as np

from tsgraph.compute.arrays import Floats, Indices
from tsgraph.models.forest import depths, least_below
from tsgraph.trees.tree import Tree

TOLERANCE = 1e-7


def negative_edges(tree: Tree) -> Indices:
    """The inner branches of negative length, by their lower nodes. Across one, links are denser than on either side."""
    return tree.k + np.flatnonzero(tree.raw_length[tree.k :] < -TOLERANCE)


def is_ultrametric(tree: Tree, *, rooted: bool = False) -> bool:
    """Whether all tips are equally far from some node or point on a branch; with `rooted`, from the tree's own root.

    A new root may leave an inner branch negative only in a tree that has such a branch already.

    >>> from tsgraph.trees.newick import parse_newick
    >>> tree = parse_newick("(a:1, b:1, c:5);").tree
    >>> is_ultrametric(tree), is_ultrametric(tree, rooted=True)
    (True, False)
    """
    depth = depths(tree.parent, tree.raw_length)
    nearest, farthest = least_below(tree.k, tree.parent, depth), -least_below(tree.k, tree.parent, -depth)
    uneven = np.flatnonzero(farthest - nearest > TOLERANCE)
    if rooted or not len(uneven):
        return not len(uneven)
    # A clade without the root in it is even, so the root is on the branch to the odd child of the lowest uneven node.
    children = np.flatnonzero(tree.parent == uneven[0])
    return any(_has_root_above(tree, int(children[pick(nearest[children])])) for pick in (np.argmin, np.argmax))


def is_multilevel_ultrametric(tree: Tree) -> bool:
    """Whether internal nodes that are equally many steps from the tree's root are equally far from it."""
    level, depth = levels(tree)[tree.k :], depths(tree.parent, tree.raw_length)[tree.k :]
    _, first, same_level = np.unique(level, return_index=True, return_inverse=True)
    return bool(np.abs(depth - depth[first[same_level]]).max() <= TOLERANCE)


def is_binary_until_leaves(tree: Tree) -> bool:
    """Whether every internal node has either tips only, or two internal children only."""
    tips = np.bincount(tree.parent[: tree.k], minlength=tree.size)[tree.k :]
    clades = np.bincount(tree.parent[tree.k : -1], minlength=tree.size)[tree.k :]
    return bool((clades == np.where(tips > 0, 0, 2)).all())


def levels(tree: Tree) -> Indices:
    """The number of branches between each node and the root."""
    return depths(tree.parent, np.ones(tree.size)).astype(np.int64)


def _has_root_above(tree: Tree, v: int) -> bool:
    """Whether a point on the branch above v, whose own tips are equally far from it, is equally far from all tips."""
    length = tree.raw_length[v]
    while len(tree.children[v]) == 1:
        v = tree.children[v][0]
        length += tree.raw_length[v]
    under = (depths(tree.parent, (np.arange(tree.size) == v).astype(np.float64)) > 0)[: tree.k]
    distance = _distances_from(tree, v)[: tree.k]
    if np.ptp(distance[~under]) > TOLERANCE:
        return False
    rise = (distance[~under][0] - distance[under][0]) / 2
    on_branch = rise <= length + TOLERANCE and (v < tree.k or rise >= -TOLERANCE)
    return bool(on_branch or len(negative_edges(tree)))


def _distances_from(tree: Tree, v: int) -> Floats:
    """Going down from the root, the branches that lead towards v shorten the distance, and all others lengthen it."""
    change, from_root = tree.raw_length.copy(), 0.0
    while v != tree.root:
        change[v], from_root, v = -change[v], from_root + change[v], tree.parent[v]
    return from_root + depths(tree.parent, change)

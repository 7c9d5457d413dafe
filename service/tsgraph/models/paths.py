"""Dense descriptions of the paths in a small tree, between any of its nodes."""

import numpy as np

from tsgraph.compute.arrays import Floats, Indices
from tsgraph.trees.tree import Tree


def ancestry(tree: Tree) -> Floats:
    """size x size: 1 where the row's node is the column's node or lies above it."""
    above = np.eye(tree.size)
    for v in range(tree.root):
        above[tree.parent[v]] += above[v]
    return above


def node_distances(tree: Tree) -> Floats:
    """size x size path lengths. Negative lengths count as they are."""
    above = ancestry(tree)
    one_way = (above.T * tree.raw_length) @ (1 - above)
    return one_way + one_way.T


def common_ancestors(tree: Tree) -> Indices:
    """k x k: the lowest node above both of two tips, and the tip itself on the diagonal."""
    lowest = np.empty((tree.k, tree.k), dtype=np.int64)
    for v in reversed(range(tree.size)):
        lowest[np.ix_(tree.clades[v], tree.clades[v])] = v
    return lowest

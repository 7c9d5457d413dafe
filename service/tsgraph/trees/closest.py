"""A tree for distances that are far from those of any tree."""

import numpy as np
from numpy.typing import NDArray

from tsgraph.trees.lengths import least_squares
from tsgraph.trees.nj import neighbour_joining
from tsgraph.trees.tree import Tree


def closest_tree(distances: NDArray[np.float64]) -> Tree:
    """Of the shapes from neighbour joining and from average linkage, the one that fits better by least squares.

    Neighbour joining is exact for a tree's distances, but on others it can join distant groups early and never recover.
    """
    shapes = [neighbour_joining(distances)]
    if len(distances) > 3:
        shapes.append(_average_linkage(distances))
    trees = [least_squares(shape, distances) for shape in shapes]
    return min(trees, key=lambda tree: float(np.sum((tree.distances() - distances) ** 2)))


def _average_linkage(distances: NDArray[np.float64]) -> Tree:
    from scipy.cluster.hierarchy import linkage

    k = len(distances)
    *merges, (a, b) = linkage(distances[np.triu_indices(k, 1)], "average")[:, :2].astype(int).tolist()
    return Tree.from_edges(k, [(a, b, 0.0), *((k + i, child, 0.0) for i, pair in enumerate(merges) for child in pair)])

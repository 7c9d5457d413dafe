"""How well a tree reproduces the distances it was built from."""

import numpy as np
from numpy.typing import NDArray

from tsgraph.estimate.fit import TreeFit
from tsgraph.trees.tree import Tree

WORST_PAIRS = 10


def tree_fit(distances: NDArray[np.float64], tree: Tree, components: NDArray[np.int32] | None = None) -> TreeFit:
    """Compare estimated and tree distances over the pairs of blocks that lie in one component."""
    a, b = np.triu_indices(tree.k, 1)
    if components is not None:
        a, b = a[components[a] == components[b]], b[components[a] == components[b]]
    if len(a) == 0:
        return TreeFit(None, 0.0, ())
    estimated, fitted = distances[a, b], tree.distances()[a, b]
    squares = (estimated - fitted) ** 2
    explained = float(1 - squares.mean() / estimated.var()) if estimated.var() > 1e-12 else None
    worst = np.argsort(-squares, kind="stable")[:WORST_PAIRS]
    pairs = tuple((int(a[p]), int(b[p]), float(estimated[p]), float(fitted[p])) for p in worst)
    return TreeFit(explained, float(np.sqrt(squares.mean())), pairs)

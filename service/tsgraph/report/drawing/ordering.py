"""The order in which a drawing meets the tips. Turning a clade over changes the order but not the tree."""

import numpy as np
from numpy.typing import NDArray

from tsgraph.trees.tree import Tree

_PASSES = 6
_EFFORT = 2000  # a node with c children gets this many turns over c in a pass


def tidy_order(tree: Tree, cost: NDArray[np.float64]) -> list[int]:
    """An order round a circle that keeps every clade together, with a low total `cost` between neighbours.

    A local search: it turns over a run of a node's children for as long as that lowers the total.

    >>> star = Tree.from_edges(4, [(4, tip, 1.0) for tip in range(4)])
    >>> tidy_order(star, np.array([[0, 9, 1, 1], [9, 0, 1, 1], [1, 1, 0, 9], [1, 1, 9, 0]]))
    [0, 2, 1, 3]
    """
    order = np.array(tree.leaf_order)
    for _ in range(_PASSES):
        before = order.copy()
        for node in reversed(range(tree.k, tree.size)):
            under = tree.clades[tree.children[node]]
            child_of = np.where(under.any(axis=0), under.argmax(axis=0), -1)
            for _ in range(_EFFORT // len(under)):
                if not _turn_best_run(order, child_of, cost):
                    break
        if np.array_equal(order, before):
            break
    return order.tolist()


def _turn_best_run(order: NDArray[np.int64], child_of: NDArray[np.int64], cost: NDArray[np.float64]) -> bool:
    """Reverse, in place, the run of whole children that gains most. False if none gains."""
    cuts = np.flatnonzero(np.diff(child_of[order], prepend=-1, append=-1))
    left, right = order[cuts - 1], order[cuts % len(order)]
    now = cost[left, right]
    gain = now[:, None] + now - cost[np.ix_(left, left)] - cost[np.ix_(right, right)]
    span = cuts - cuts[:, None]
    gain[(span < 2) | (span == len(order))] = 0
    start, end = cuts[list(np.unravel_index(gain.argmax(), gain.shape))]
    if gain.max() <= 1e-9:
        return False
    order[start:end] = order[start:end][::-1].copy()
    return True

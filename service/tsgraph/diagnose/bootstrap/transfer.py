"""The transfer bootstrap of Lemoine et al. (2018), with each block weighing its number of nodes."""

import numpy as np
from numpy.typing import NDArray

NEAR = 0.7
"""A branch that comes back this nearly tells which blocks wandered. One that is lost has no nearest split to ask."""


def transfer(
    sides: NDArray[np.bool_], splits: NDArray[np.bool_], sizes: NDArray[np.int64]
) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """How nearly a replicate has each branch, and for each block how many of those that it nearly has it crosses.

    The transfer distance δ is the fewest nodes that must cross a branch, in whole blocks, to give one of the
    replicate's splits. Any tree parts one block from the rest, so δ is at most p - w, where p is the number of nodes on
    a side and w that in its largest block, on the side where this is less. The support is 1 - δ / (p - w):
    for blocks of one node, the published 1 - δ / (p - 1). O(k³).

    Args:
        sides: For each branch of the fit, the blocks on one side. Both sides have two or more.
        splits: The same for the replicate's branches.
        sizes: Each block's number of nodes.

    >>> side, split = np.array([[1, 1, 1, 0, 0, 0]], dtype=bool), np.array([[1, 1, 0, 0, 0, 0]], dtype=bool)
    >>> support, wandered = transfer(side, split, np.array([50, 40, 10, 60, 60, 60]))
    >>> support.tolist(), np.flatnonzero(wandered).tolist()
    ([0.8], [2])
    """
    weights = sizes.astype(np.float64)
    total = weights.sum()
    first, second = sides * weights, ~sides * weights
    most = np.minimum(*(side.sum(axis=1) - side.max(axis=1) for side in (first, second)))
    crossing = first @ ~splits.T + second @ splits.T
    nearest = np.minimum(crossing, total - crossing).argmin(axis=1)
    moved = sides ^ splits[nearest]
    moved ^= (2 * (moved @ weights) > total)[:, None]
    support = np.maximum(1 - moved @ weights / most, 0)
    return support, moved[support >= NEAR].sum(axis=0)

"""Partitions of nodes: their numbering, and how two overlap."""

import numpy as np
from numpy.typing import NDArray

from tsgraph.compute.arrays import Blocks


def without_gaps(labels: Blocks) -> NDArray[np.int32]:
    """Number the labels that are in use from 0, in their order.

    >>> without_gaps(np.array([7, 2, 7])).tolist()
    [1, 0, 1]
    """
    return (np.cumsum(np.bincount(labels) > 0, dtype=np.int32) - 1)[labels]


def overlaps(first: Blocks, second: Blocks, k_first: int, k_second: int) -> NDArray[np.int64]:
    """k_first x k_second: how many nodes each pair of blocks shares. A node that either leaves out is not counted."""
    both = (first >= 0) & (second >= 0)
    pairs = first[both].astype(np.int64) * k_second + second[both]
    return np.bincount(pairs, minlength=k_first * k_second).reshape(k_first, k_second)


def jaccard(shared: NDArray[np.int64]) -> NDArray[np.float64]:
    """For each pair of blocks, the nodes in both over the nodes in either."""
    return shared / np.maximum(shared.sum(axis=0) + shared.sum(axis=1, keepdims=True) - shared, 1)


def match_blocks(shared: NDArray[np.int64]) -> NDArray[np.int64]:
    """For each row of `overlaps`, its column in the one-to-one matching that keeps most nodes; -1 if none is left.

    >>> match_blocks(np.array([[1, 9], [8, 2], [3, 0]])).tolist()
    [1, 0, -1]
    """
    from scipy.optimize import linear_sum_assignment

    rows, columns = linear_sum_assignment(shared, maximize=True)
    partner = np.full(len(shared), -1, dtype=np.int64)
    partner[rows] = columns
    return partner

"""Merging spare blocks, the pair that matters least first."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from tsgraph import progress
from tsgraph.estimate.products import Dense


def merge_blocks(counts: Dense, sizes: Dense, component: Dense, k: int, roughness: float) -> NDArray[np.intp]:
    """The new number of each block, after merging pairs within components until k are left.

    A merge costs the log-likelihood that the degree-corrected blockmodel loses by it. On a rough graph every large
    block hides some structure, so that this cost would merge away the small, distinct communities first. There the
    cost is eased by the labels' entropy that the merge saves, and taken relative to the blocks' sizes and volumes.
    """
    M, sizes, target = counts.copy(), sizes.astype(np.float64), np.arange(len(counts))
    shared = _shared_entropy(M)
    for step in range(len(M) - k):
        progress.report("merging blocks", step / (len(M) - k))
        a, b = _cheapest(M, shared, sizes, np.where(sizes > 0, component, -1), roughness)
        _merge(M, shared, a, b)
        sizes[a], sizes[b], target[target == b] = sizes[a] + sizes[b], 0, a
    return np.unique(target, return_inverse=True)[1]


@njit(cache=True, nogil=True, inline="always")
def _mixing(a: float, b: float) -> float:
    """The entropy of telling a things from b things, in total."""
    return a * np.log1p(b / a) + b * np.log1p(a / b) if a > 1e-12 and b > 1e-12 else 0.0


@njit(cache=True, nogil=True)
def _shared_entropy(M: Dense) -> Dense:
    """For each pair of blocks a > b, `_mixing` summed over their rows."""
    shared = np.zeros_like(M)
    for c in range(len(M)):
        _add_column(shared, M[c], 1.0)
    return shared


@njit(cache=True, nogil=True)
def _add_column(shared: Dense, column: Dense, sign: float) -> None:
    linked = np.flatnonzero(column)
    for place, a in enumerate(linked):
        for b in linked[:place]:
            shared[a, b] += sign * _mixing(column[a], column[b])


@njit(cache=True, nogil=True)
def _cheapest(M: Dense, shared: Dense, sizes: Dense, component: Dense, roughness: float) -> tuple[int, int]:
    volume, least, pair = M.sum(axis=1), np.inf, (0, 0)
    for a in range(len(M)):
        for b in range(a):
            if component[a] < 0 or component[a] != component[b]:
                continue
            aa, ab, bb, whole = M[a, a], M[a, b], M[b, b], _mixing(volume[a], volume[b])
            loss = whole - shared[a, b] + (_mixing(aa, ab) + _mixing(ab, bb) - _mixing(aa + ab, ab + bb)) / 2
            if roughness > 0:
                saved = _mixing(sizes[a], sizes[b])
                loss = (loss - roughness * saved) / (saved * whole + 1e-9) ** (roughness / 4)
            if loss < least:
                least, pair = loss, (a, b)
    return pair


@njit(cache=True, nogil=True)
def _merge(M: Dense, shared: Dense, a: int, b: int) -> None:
    _add_column(shared, M[a], -1.0)
    _add_column(shared, M[b], -1.0)
    M[a] += M[b]
    M[:, a] += M[:, b]
    M[b], M[:, b] = 0, 0
    _add_column(shared, M[a], 1.0)
    for other in range(len(M)):
        total = 0.0
        for c in range(len(M)):
            total += _mixing(M[a, c], M[other, c])
        shared[max(a, other), min(a, other)] = total

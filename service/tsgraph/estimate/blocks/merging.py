"""Merging spare blocks, the pair that matters least first."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from tsgraph import progress
from tsgraph.compute.arrays import Dense


def merge_blocks(counts: Dense, sizes: Dense, component: Dense, k: int, roughness: float) -> NDArray[np.intp]:
    """The new number of each block, after merging pairs within components until k are left.

    A merge costs the log-likelihood that the degree-corrected blockmodel loses by it. On a rough graph every large
    block hides some structure, so that this cost would merge away the small, distinct communities first. There the
    cost is eased by the labels' entropy that the merge saves, and taken relative to the blocks' sizes and volumes.
    """
    M, sizes, target = counts.copy(), sizes.astype(np.float64), np.arange(len(counts))
    shared = np.zeros_like(M)
    for column in M:
        progress.report("merging blocks")
        _add_column(shared, column, 1.0)
    alone, scale, upper = np.empty_like(M), np.empty_like(M), np.triu(np.full_like(M, np.inf))

    def price(a: int) -> None:
        """The cost of merging a with b is (alone - shared)[a, b] * scale[a, b]."""
        volume, saved = M.sum(axis=1), _mixings(sizes[a], sizes)
        whole, own, row = _mixings(volume[a], volume), M.diagonal(), M[a]
        loss = whole + (_mixings(own[a], row) + _mixings(row, own) - _mixings(own[a] + row, row + own)) / 2
        allowed = (component == component[a]) & (sizes > 0)
        alone[a] = alone[:, a] = np.where(allowed, loss - roughness * saved, np.inf)
        scale[a] = scale[:, a] = (saved * whole + 1e-9) ** (-roughness / 4)

    for block in range(len(M)):
        price(block)
    for step in range(len(M) - k):
        progress.report("merging blocks", step / (len(M) - k))
        a, b = divmod(int(((alone - shared) * scale + upper).argmin()), len(M))
        _merge(M, shared, a, b)
        sizes[a], sizes[b], target[target == b] = sizes[a] + sizes[b], 0, a
        price(a)
        alone[b] = alone[:, b] = np.inf
    return np.unique(target, return_inverse=True)[1]


def _mixings(a: Dense, b: Dense) -> Dense:
    return _mixing_each(*(np.array(values) for values in np.broadcast_arrays(a, b)))


@njit(cache=True, nogil=True, inline="always")
def _mixing(a: float, b: float) -> float:
    """The entropy of telling a things from b things, in total."""
    return a * np.log1p(b / a) + b * np.log1p(a / b) if a > 1e-12 and b > 1e-12 else 0.0


@njit(cache=True, nogil=True)
def _mixing_each(a: Dense, b: Dense) -> Dense:
    for place in range(len(a)):
        a[place] = _mixing(a[place], b[place])
    return a


@njit(cache=True, nogil=True)
def _add_column(shared: Dense, column: Dense, sign: float) -> None:
    """`shared` has, for each pair of blocks a > b, `_mixing` summed over their rows of the counts."""
    for a in range(len(column)):
        if column[a] > 0:
            for b in range(a):
                shared[a, b] += sign * _mixing(column[a], column[b])


def _merge(M: Dense, shared: Dense, a: int, b: int) -> None:
    _add_column(shared, M[a], -1.0)
    _add_column(shared, M[b], -1.0)
    M[a] += M[b]
    M[:, a] += M[:, b]
    M[b], M[:, b] = 0, 0
    _add_column(shared, M[a], 1.0)
    linked = np.flatnonzero(M[a])
    shared[a] = shared[:, a] = (
        _mixings(M[:, linked].ravel(), np.tile(M[a, linked], len(M))).reshape(len(M), -1).sum(axis=1)
    )

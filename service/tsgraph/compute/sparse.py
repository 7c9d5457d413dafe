"""Transposing and adding large CSR matrices, on every core and without SciPy's intermediate copies."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy.sparse import csr_array

from tsgraph import progress
from tsgraph.compute.arrays import Dense
from tsgraph.compute.threads import in_parallel


def symmetrised(adjacency: csr_array, loops: bool = False, dtype: Any = np.float32, unit: float = 1.0) -> csr_array:
    """(A + A') / unit. With `loops`, each stands on the diagonal with twice its weight."""
    n = adjacency.shape[0]
    data = (adjacency.data if unit == 1 else adjacency.data / unit).astype(dtype)
    forward = adjacency.indptr, adjacency.indices, data
    in_counts = column_counts(adjacency.indices, n)

    def band(rows: slice) -> tuple[Dense, Dense, Dense]:
        return _merge(*forward, *_transpose_band(*forward, in_counts[rows], rows.start), rows.start, loops)

    progress.report("preparing", 0.3)
    bands = in_parallel(band, _equal_halves(in_counts))
    progress.report("preparing", 0.7)
    return stacked(bands, n)


def transposed(matrix: csr_array) -> csr_array:
    """A' as CSR, with sorted indices."""
    counts = column_counts(matrix.indices, matrix.shape[1])

    def band(rows: slice) -> tuple[Dense, ...]:
        return counts[rows], *_transpose_band(matrix.indptr, matrix.indices, matrix.data, counts[rows], rows.start)[1:]

    return stacked(in_parallel(band, _equal_halves(counts)), matrix.shape[0])


def stacked(bands: Sequence[tuple[Dense, ...]], columns: int) -> csr_array:
    """The matrix of these bands of rows, each given as its rows' sizes, its indices and its entries."""
    counts, indices, data = (np.concatenate(parts) for parts in zip(*bands, strict=True))
    indptr = np.concatenate([[0], np.cumsum(counts)]).astype(np.int32 if len(indices) < 2**31 else np.int64)
    return csr_array((data, indices, indptr), shape=(len(counts), columns))


def row_sums(matrix: csr_array) -> NDArray[np.float64]:
    """Summed in double precision, without a copy of the entries."""
    return _row_sums(matrix.indptr, matrix.data)


def _equal_halves(counts: NDArray[np.int64]) -> list[slice]:
    middle = int(np.searchsorted(np.cumsum(counts), counts.sum() // 2))
    return [slice(0, middle), slice(middle, len(counts))]


@njit(cache=True, nogil=True)
def _row_sums(indptr: Dense, data: Dense) -> NDArray[np.float64]:
    sums = np.zeros(len(indptr) - 1)
    for i in range(len(sums)):
        for weight in data[indptr[i] : indptr[i + 1]]:
            sums[i] += weight
    return sums


@njit(cache=True, nogil=True)
def column_counts(indices: Dense, n: int) -> Dense:
    """The number of entries in each of n columns."""
    counts = np.zeros(n, dtype=np.int32)
    for j in indices:
        counts[j] += 1
    return counts


@njit(cache=True, nogil=True)
def _transpose_band(
    indptr: Dense, indices: Dense, data: Dense, counts: Dense, first: int
) -> tuple[Dense, Dense, Dense]:
    """The rows of A' from `first` on, whose sizes are `counts`. Entries are dealt into buckets of rows and then within
    each, as dealing them straight to their rows would miss the cache on every one."""
    starts = np.zeros(len(counts) + 1, dtype=np.int64)
    for row in range(len(counts)):
        starts[row + 1] = starts[row] + counts[row]
    sources, weights = np.empty(starts[-1], dtype=np.int32), np.empty(starts[-1], dtype=data.dtype)
    rows = np.empty(starts[-1], dtype=np.uint16)
    free = starts[::4096].copy()
    for i in range(len(indptr) - 1):
        for e in range(indptr[i], indptr[i + 1]):
            row = indices[e] - first
            if 0 <= row < len(counts):
                place = free[row >> 12]
                free[row >> 12] += 1
                sources[place], weights[place], rows[place] = i, data[e], row & 4095
    for low in range(0, len(counts), 4096):
        free = starts[low : low + 4097].copy()
        begin, end = free[0], free[-1]
        bucket_sources, bucket_weights = sources[begin:end].copy(), weights[begin:end].copy()
        for e in range(end - begin):
            place = free[rows[begin + e]]
            free[rows[begin + e]] += 1
            sources[place], weights[place] = bucket_sources[e], bucket_weights[e]
    return starts, sources, weights


@njit(cache=True, nogil=True)
def _merge(
    indptr: Dense, indices: Dense, data: Dense, starts: Dense, sources: Dense, weights: Dense, first: int, loops: bool
) -> tuple[Dense, Dense, Dense]:
    """Add a band of A' to the same rows of A."""
    counts = np.zeros(len(starts) - 1, dtype=np.int64)
    most = indptr[first + len(counts)] - indptr[first] + len(sources)
    columns, values, size = np.empty(most, dtype=np.int32), np.empty(most, dtype=data.dtype), 0
    for row in range(len(counts)):
        a, a_end, b, b_end, begin = indptr[first + row], indptr[first + row + 1], starts[row], starts[row + 1], size
        while a < a_end or b < b_end:
            if b == b_end or (a < a_end and indices[a] <= sources[b]):
                column, value = indices[a], data[a]
                a += 1
            else:
                column, value = sources[b], weights[b]
                b += 1
            if size > begin and columns[size - 1] == column:
                values[size - 1] += value
            elif loops or column != first + row:
                columns[size], values[size] = column, value
                size += 1
        counts[row] = size - begin
    return counts, columns[:size], values[:size]

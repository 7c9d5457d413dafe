"""Transposing, adding and restricting large CSR matrices, on every core and without SciPy's intermediate copies."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from tsgraph import progress
from tsgraph.compute.arrays import Dense
from tsgraph.compute.compiling import kernel
from tsgraph.compute.partitions import without_gaps
from tsgraph.compute.threads import in_parallel, row_chunks

_BAND_ENTRIES = 8_000_000  # bounds the scratch memory of each thread


def symmetrised(adjacency: csr_array, loops: bool = False, dtype: Any = np.float32, unit: float = 1.0) -> csr_array:
    """(A + A') / unit. With `loops`, each stands on the diagonal with twice its weight."""
    n = adjacency.shape[0]
    forward = adjacency.indptr, adjacency.indices, adjacency.data
    in_counts = column_counts(adjacency.indices, n)
    room = adjacency.indptr + np.append(0, np.cumsum(in_counts))  # where each row starts if no edge has a reverse
    indices = np.empty(room[-1], dtype=np.int32)
    data = np.empty(room[-1], dtype=dtype)
    counts = np.empty(n, dtype=np.int64)

    def band(rows: slice) -> int:
        progress.report("preparing", rows.start / n)
        backward = _transpose_band(*forward, in_counts[rows], rows.start)
        out = slice(room[rows.start], room[rows.stop])
        return _merge(*forward, *backward, rows.start, loops, unit, counts[rows], indices[out], data[out])

    bands = _equal_bands(in_counts)
    end = 0
    for rows, size in zip(bands, in_parallel(band, bands), strict=True):
        begin = room[rows.start]
        if begin > end:
            indices[end : end + size] = indices[begin : begin + size]
            data[end : end + size] = data[begin : begin + size]
        end += size
    return _from_counts(counts, indices[:end], data[:end], n)


def transposed(matrix: csr_array) -> csr_array:
    """A' as CSR, with sorted indices."""
    counts = column_counts(matrix.indices, matrix.shape[1])

    def band(rows: slice) -> tuple[Dense, ...]:
        return counts[rows], *_transpose_band(matrix.indptr, matrix.indices, matrix.data, counts[rows], rows.start)[1:]

    counts, indices, data = map(np.concatenate, zip(*in_parallel(band, _equal_bands(counts)), strict=True))
    return _from_counts(counts, indices, data, matrix.shape[0])


def restricted(matrix: csr_array, nodes: Dense, *, overwrite: bool = True) -> csr_array:
    """The rows and columns `nodes` of a square matrix. With `overwrite`, they may take the matrix's own memory."""
    in_place = overwrite and bool(np.all(np.diff(nodes) > 0))
    if in_place and len(nodes) == matrix.shape[0]:
        return matrix
    position = np.full(matrix.shape[0], -1, dtype=np.int32)
    position[nodes] = np.arange(len(nodes))
    indices = matrix.indices if in_place else np.empty_like(matrix.indices)
    data = matrix.data if in_place else np.empty_like(matrix.data)
    progress.report("preparing")
    counts = _kept_entries(matrix.indptr, matrix.indices, matrix.data, nodes, position >= 0, indices, data)
    size = int(counts.sum())
    in_parallel(lambda some: np.copyto(indices[some], position.take(indices[some])), row_chunks(size, 1 << 18))
    return _from_counts(counts, indices[:size], data[:size], len(nodes))


def weak_components(matrix: csr_array) -> Dense:
    """Each node's connected component, whatever the direction of the edges, numbered by their first nodes.

    This is a union-find in one pass. SciPy would transpose the matrix first, and take several times as long.
    """
    return without_gaps(_roots(matrix.indptr, matrix.indices))


def row_sums(matrix: csr_array) -> NDArray[np.float64]:
    """Summed in double precision, without a copy of the entries."""
    return _row_sums(matrix.indptr, matrix.data)


def _from_counts(counts: Dense, indices: Dense, data: Dense, columns: int) -> csr_array:
    indptr = np.append(0, np.cumsum(counts)).astype(np.int32 if len(indices) < 2**31 else np.int64)
    return csr_array((data, indices, indptr), shape=(len(counts), columns))


def _equal_bands(counts: Dense) -> list[slice]:
    """An even number of ranges of rows, with about as many entries each."""
    ends = np.cumsum(counts)
    bands = 2 * int(ends[-1] // (2 * _BAND_ENTRIES) + 1)
    cuts = np.searchsorted(ends, ends[-1] * np.arange(1, bands) // bands).tolist()
    return [slice(a, b) for a, b in pairwise([0, *cuts, len(counts)])]


@kernel
def _kept_entries(
    indptr: Dense, indices: Dense, data: Dense, rows: Dense, is_kept: Dense, new_indices: Dense, new_data: Dense
) -> Dense:
    """Copy the entries of `rows` whose columns are kept. Returns how many each row has."""
    counts = np.zeros(len(rows), np.int64)
    size = 0
    for place, row in enumerate(rows):
        begin = size
        for e in range(np.uint64(indptr[row]), np.uint64(indptr[row + 1])):
            column = indices[e]
            new_indices[np.uint64(size)] = column  # overwritten unless it is kept, which is faster than a branch
            new_data[np.uint64(size)] = data[e]
            size += is_kept[np.uint32(column)]
        counts[place] = size - begin
    return counts


@kernel(inline="always")
def _root(parent: Dense, node: int) -> int:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node


@kernel
def _roots(indptr: Dense, indices: Dense) -> Dense:
    """The first node of each node's component."""
    parent = np.arange(len(indptr) - 1).astype(np.int32)
    for i in range(len(parent)):
        own = _root(parent, i)
        for j in indices[indptr[i] : indptr[i + 1]]:
            if parent[np.uint32(j)] != own:
                other = _root(parent, j)
                parent[own] = parent[other] = parent[j] = own = min(own, other)
    for i in range(len(parent)):
        parent[i] = parent[parent[i]]
    return parent


@kernel
def _row_sums(indptr: Dense, data: Dense) -> NDArray[np.float64]:
    sums = np.zeros(len(indptr) - 1)
    for i in range(len(sums)):
        for weight in data[indptr[i] : indptr[i + 1]]:
            sums[i] += weight
    return sums


@kernel
def column_counts(indices: Dense, n: int) -> Dense:
    """The number of entries in each of n columns."""
    counts = np.zeros(n, dtype=np.int32)
    for j in indices:
        counts[j] += 1
    return counts


@kernel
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


@kernel
def _merge(
    indptr: Dense, indices: Dense, data: Dense, starts: Dense, sources: Dense, weights: Dense, first: int, loops: bool,
    unit: float, counts: Dense, columns: Dense, values: Dense,
) -> int:  # fmt: skip
    """Add a band of A' to the same rows of A, into the last three arrays. Returns the number of entries."""
    size = 0
    for row in range(len(counts)):
        a, a_end = indptr[first + row], indptr[first + row + 1]
        b, b_end = starts[row], starts[row + 1]
        begin = size
        while a < a_end or b < b_end:
            if b == b_end or (a < a_end and indices[a] <= sources[b]):
                column, value = indices[a], data[a] / unit
                a += 1
            else:
                column, value = sources[b], weights[b] / unit
                b += 1
            if size > begin and columns[size - 1] == column:
                values[size - 1] += value
            elif loops or column != first + row:
                columns[size], values[size] = column, value
                size += 1
        counts[row] = size - begin
    return size

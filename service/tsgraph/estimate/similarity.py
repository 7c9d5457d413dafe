"""The symmetric matrix that a fit works on: A + A' for side both, AA' for out, A'A for in."""

from functools import cached_property
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy.sparse import csr_array

from tsgraph import progress
from tsgraph.estimate.products import Dense, Product, gram, multiplier
from tsgraph.estimate.threads import in_parallel, row_chunks


class Links:
    """A symmetric matrix without diagonal: nodes are alike when they link to each other."""

    def __init__(self, matrix: csr_array) -> None:
        self.matrix = matrix
        self.n: int = matrix.shape[0]
        self.dtype: np.dtype[Any] = matrix.dtype

    @cached_property
    def times(self) -> Product:
        return multiplier(self.matrix)

    @cached_property
    def degrees(self) -> NDArray[np.float64]:
        return row_sums(self.matrix)

    def part(self, nodes: slice) -> "Links":
        """The matrix of a range of nodes that has no links to the others."""
        return self if nodes == slice(0, self.n) else Links(self.matrix[nodes, nodes])

    def variance(self, loadings: Dense) -> NDArray[np.float64]:
        """The variance of each off-diagonal entry of Z'AZ, for Poisson A."""
        squares = np.square(loadings)
        return gram(squares, self.times(squares))


class SharedNeighbours:
    """A diag(g) A' without its diagonal, never formed: nodes are alike when they link to the same targets.

    The paper has g = 1. With `discount_hubs`, g is one over the target's degree, so that each link counts once in all
    and a few popular targets do not decide everything.
    """

    def __init__(self, matrix: csr_array, discount_hubs: bool) -> None:
        self.matrix, self.discount_hubs = matrix, discount_hubs
        self.n: int = matrix.shape[0]
        self.dtype: np.dtype[Any] = matrix.dtype
        reverse = csr_array(matrix.T)
        self.target_weights = np.ones(reverse.shape[0], dtype=self.dtype)
        if discount_hubs:
            self.target_weights = (1 / np.maximum(row_sums(reverse), 1e-30)).astype(self.dtype)
        # A target with one link adds only to the diagonal; leaving it out avoids cancelling large numbers.
        self.target_weights[np.diff(reverse.indptr) < 2] = 0
        self.forward, self.backward = multiplier(matrix), multiplier(reverse)
        squares = csr_array((np.square(matrix.data), matrix.indices, matrix.indptr), shape=matrix.shape)
        self.diagonal = squares @ self.target_weights
        self.target_squares = squares.T @ np.ones(self.n, dtype=self.dtype)

    def times(self, dense: Dense) -> Dense:
        targets = self.backward(dense)
        targets *= self.target_weights[:, None]
        out = self.forward(targets)
        in_parallel(lambda r: np.subtract(out[r], self.diagonal[r, None] * dense[r], out=out[r]), row_chunks(self.n))
        return out

    @cached_property
    def degrees(self) -> NDArray[np.float64]:
        degrees = self.times(np.ones((self.n, 1), dtype=self.dtype))[:, 0].astype(np.float64)
        return np.maximum(degrees, 1e-9 * degrees.max())

    def part(self, nodes: slice) -> "SharedNeighbours":
        """The operator of a range of nodes that shares no target with the others."""
        return self if nodes == slice(0, self.n) else SharedNeighbours(self.matrix[nodes], self.discount_hubs)

    def variance(self, loadings: Dense) -> NDArray[np.float64]:
        """The variance of each off-diagonal entry of Z'AgA'Z for Poisson A, by the delta method."""
        sums, variances = self.backward(loadings), self.backward(np.square(loadings))
        sums *= self.target_weights[:, None]
        one_way = gram(np.square(sums, out=sums), variances)
        return one_way + one_way.T


Similarity = Links | SharedNeighbours


def is_large(similarity: Similarity) -> bool:
    """Whether iterations should stop sooner. On a large graph the last digits cost the most and change the least."""
    return bool(similarity.matrix.nnz > 2_000_000)


def symmetrised(adjacency: csr_array, loops: bool = False, dtype: Any = np.float32, unit: float = 1.0) -> csr_array:
    """(A + A') / unit. With `loops`, each stands on the diagonal with twice its weight."""
    n = adjacency.shape[0]
    data = (adjacency.data if unit == 1 else adjacency.data / unit).astype(dtype)
    forward = adjacency.indptr, adjacency.indices, data
    in_counts = _column_counts(adjacency.indices, n)

    def band(rows: slice) -> tuple[Dense, Dense, Dense]:
        return _merge(*forward, *_transpose_band(*forward, in_counts[rows], rows.start), rows.start, loops)

    progress.report("preparing", 0.3)
    bands = in_parallel(band, _equal_halves(in_counts))
    progress.report("preparing", 0.7)
    counts, indices, weights = (np.concatenate(parts) for parts in zip(*bands, strict=True))
    indptr = np.concatenate([[0], np.cumsum(counts)]).astype(np.int32 if len(indices) < 2**31 else np.int64)
    return csr_array((weights, indices, indptr), shape=(n, n))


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
def _column_counts(indices: Dense, n: int) -> Dense:
    counts = np.zeros(n, dtype=np.int32)
    for j in indices:
        counts[j] += 1
    return counts


@njit(cache=True, nogil=True)
def _transpose_band(indptr: Dense, indices: Dense, data: Dense, counts: Dense, first: int) -> tuple[Dense, ...]:
    """The rows of A' from `first` on, whose sizes are `counts`. Entries are dealt into buckets of rows and then within
    each, as dealing them straight to their rows would miss the cache on every one."""
    starts = np.zeros(len(counts) + 1, dtype=np.int64)
    starts[1:] = np.cumsum(counts)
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

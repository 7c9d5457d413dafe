"""The symmetric matrix that a fit works on: A + A' for side both, AA' for out, A'A for in."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from tsgraph.compute.arrays import Dense
from tsgraph.compute.products import Product, gram
from tsgraph.compute.sparse import column_counts, row_sums, transposed
from tsgraph.compute.threads import in_parallel, row_chunks


def _multiplier(matrix: csr_array) -> Product:
    from tsgraph.compute.tiled import multiplier  # loads numba

    return multiplier(matrix)


class Links:
    """A symmetric matrix without diagonal: nodes are alike when they link to each other."""

    def __init__(self, matrix: csr_array) -> None:
        self.matrix = matrix
        self.n: int = matrix.shape[0]
        self.dtype: np.dtype[Any] = matrix.dtype

    @cached_property
    def times(self) -> Product:
        return _multiplier(self.matrix)

    @cached_property
    def degrees(self) -> NDArray[np.float64]:
        return row_sums(self.matrix)

    def part(self, nodes: slice) -> "Links":
        """The matrix of a range of nodes that has no links to the others."""
        return self if nodes == slice(0, self.n) else Links(self.matrix[nodes, nodes])

    def with_matrix(self, matrix: csr_array) -> "Links":
        """The same kind of operator for another matrix."""
        return Links(matrix)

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

    @cached_property
    def target_weights(self) -> Dense:
        """g. A target with one link adds only to the diagonal, so it gets 0, which avoids cancelling large numbers."""
        shared = column_counts(self.matrix.indices, self.matrix.shape[1]) > 1
        return (shared / (np.maximum(self.matrix.sum(axis=0), 1e-30) if self.discount_hubs else 1)).astype(self.dtype)

    @cached_property
    def forward(self) -> Product:
        return _multiplier(self.matrix)

    @cached_property
    def backward(self) -> Product:
        return _multiplier(transposed(self.matrix))

    @cached_property
    def diagonal(self) -> Dense:
        matrix = self.matrix
        return csr_array((np.square(matrix.data), matrix.indices, matrix.indptr), matrix.shape) @ self.target_weights

    def times(self, dense: Dense) -> Dense:
        targets = self.backward(dense)
        targets *= self.target_weights[:, None]
        out = self.forward(targets)
        diagonal = self.diagonal
        in_parallel(lambda r: np.subtract(out[r], diagonal[r, None] * dense[r], out=out[r]), row_chunks(self.n))
        return out

    @cached_property
    def degrees(self) -> NDArray[np.float64]:
        degrees = self.times(np.ones((self.n, 1), dtype=self.dtype))[:, 0].astype(np.float64)
        return np.maximum(degrees, 1e-9 * degrees.max())

    def part(self, nodes: slice) -> "SharedNeighbours":
        """The operator of a range of nodes that shares no target with the others."""
        return self if nodes == slice(0, self.n) else self.with_matrix(self.matrix[nodes])

    def with_matrix(self, matrix: csr_array) -> "SharedNeighbours":
        """The same kind of operator for another A."""
        return SharedNeighbours(matrix, self.discount_hubs)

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

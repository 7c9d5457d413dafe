"""The weight between blocks, and how far the nodes stray from the blockmodel."""

from dataclasses import dataclass

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy.sparse import csr_array

from tsgraph.compute.arrays import Dense, Matrix
from tsgraph.compute.threads import few_chunks, in_parallel
from tsgraph.estimate.similarity import Links


@dataclass(frozen=True, eq=False)
class Tally:
    """A partition's counts.

    Attributes:
        weights: k x k sums of the matrix. The diagonal counts each pair twice, as the other entries do between them.
        self_share: For each block, the share of its expected inner weight that falls on the missing diagonal.
        unit: The variance of an entry of `weights` over its mean: 1 for Poisson edges, whatever their rate.
        dispersion: How much the nodes of a block differ in where their links go, over what chance would give. About 1
            for a graph drawn from the blockmodel, 2 to 12 for the real networks tried.
    """

    weights: Matrix
    self_share: NDArray[np.float64]
    unit: float
    dispersion: float

    @property
    def roughness(self) -> float:
        """From 0 where the blockmodel describes the graph, to 1 where it plainly is only a summary."""
        return float(np.clip((self.dispersion - 1.25) / 0.5, 0, 1))


def tally(links: Links, blocks: NDArray[np.integer]) -> Tally:
    """Count over the partition `blocks`, in one pass."""
    d, k, matrix = links.degrees, int(blocks.max()) + 1, links.matrix
    arrays = matrix.indptr, matrix.indices, matrix.data, blocks.astype(np.int16), d
    parts = in_parallel(lambda rows: _sums(rows.start, rows.stop, *arrays, k), few_chunks(links.n))
    M, tilted, node_squares, edge_squares = (np.sum(values, axis=0) for values in zip(*parts, strict=True))
    volume = np.maximum(M.sum(axis=1), 1e-30)
    self_share = np.bincount(blocks, d * d, k) / volume**2
    unit, P = _unit(M, edge_squares, self_share, volume), M / volume[:, None]
    concentration = np.sum(P * P, axis=1)
    spread = node_squares - 2 * np.sum(tilted * P) + concentration @ (self_share * volume**2)
    by_chance = unit * volume @ (1 - concentration)
    return Tally((M + M.T) / 2, self_share, unit, float(spread / by_chance) if by_chance > 1e-9 else 1.0)


def _unit(M: Matrix, squares: Matrix, self_share: Dense, volume: Dense) -> float:
    """The weights' variance over their mean, between blocks if they have edges: inside a clique nothing varies.

    The variance is the squared weights less the squared rates. Noiseless input leaves nothing, hence the floor.
    """
    counted = ~np.eye(len(M), dtype=bool) if M.sum() > M.trace() * (1 + 1e-9) else np.ones_like(M, dtype=bool)
    weight, whole, unit = M[counted].sum(), squares[counted].sum(), 0.0
    for _ in range(2):
        # Squared degrees overstate squared rates by the degrees' own variance, which the first round estimates.
        rates = np.maximum(self_share - unit / volume, 0)
        unit = max(whole - (np.outer(rates, rates) * M**2)[counted].sum(), 1e-3 * whole, 1e-30) / max(weight, 1e-30)
    return float(unit)


def block_weights(adjacency: csr_array, blocks: NDArray[np.int32], k: int) -> Matrix:
    """k x k: a graph's own weight between blocks, or inside one, each edge once. Loops and block -1 are left out."""
    arrays = adjacency.indptr, adjacency.indices, adjacency.data, blocks.astype(np.int16)
    parts = in_parallel(lambda rows: _between(rows.start, rows.stop, *arrays, k), few_chunks(len(blocks)))
    one_way = np.sum(parts, axis=0)
    return one_way + one_way.T - np.diag(one_way.diagonal())


@njit(cache=True, nogil=True)
def _sums(
    first: int, last: int, indptr: Dense, indices: Dense, data: Dense, blocks: Dense, degrees: Dense, k: int
) -> tuple[Matrix, Matrix, float, Matrix]:
    """With C the n x k weights from nodes to blocks: Z'C, Z'DC, the sum of C's squares, and Z'(A∘A)Z."""
    M, tilted, node_squares, edge_squares = np.zeros((k, k)), np.zeros((k, k)), 0.0, np.zeros((k, k))
    to_block, met = np.zeros(k), np.empty(k + 1, np.uint16)
    for i in range(first, last):
        count = 0
        for e in range(np.uint64(indptr[i]), np.uint64(indptr[i + 1])):
            v, weight = np.uint16(blocks[np.uint32(indices[e])]), np.float64(data[e])
            met[count] = v
            count += to_block[v] == 0
            to_block[v] += weight + 1e-300
            edge_squares[blocks[i], v] += weight * weight
        for v in met[:count]:
            M[blocks[i], v] += to_block[v]
            tilted[blocks[i], v] += degrees[i] * to_block[v]
            node_squares += to_block[v] ** 2
            to_block[v] = 0
    return M, tilted, node_squares, edge_squares


@njit(cache=True, nogil=True)
def _between(first: int, last: int, indptr: Dense, indices: Dense, data: Dense, blocks: Dense, k: int) -> Matrix:
    weights = np.zeros((k, k))
    for i in range(first, last):
        for e in range(indptr[i], indptr[i + 1]):
            j = indices[e]
            if i != j and blocks[i] >= 0 and blocks[j] >= 0:
                weights[blocks[i], blocks[j]] += data[e]
    return weights

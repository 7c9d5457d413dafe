"""The weight between blocks, and how far the nodes stray from the blockmodel."""

from dataclasses import dataclass

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy.sparse import csr_array

from tsgraph.estimate.products import Dense, gram
from tsgraph.estimate.similarity import Links, SharedNeighbours, Similarity
from tsgraph.estimate.threads import in_parallel, row_chunks

Matrix = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Tally:
    """A partition's counts.

    Attributes:
        weights: k x k sums of the matrix. The diagonal counts each pair twice, as the other entries do between them.
        self_share: For each block, the share of its expected inner weight that falls on the missing diagonal.
        unit: The variance of an entry of `weights` over its mean: 1 for Poisson edges, whatever their rate.
        node_unit: The same for the weight between a node and a block, if the blockmodel holds.
        dispersion: How much the nodes of a block differ in where their links go, over what chance would give. About 1
            for a graph drawn from the blockmodel, 2 to 12 for the real networks tried.
    """

    weights: Matrix
    self_share: NDArray[np.float64]
    unit: float
    node_unit: float
    dispersion: float

    @property
    def roughness(self) -> float:
        """From 0 where the blockmodel describes the graph, to 1 where it plainly is only a summary."""
        return float(np.clip((self.dispersion - LOW) / (HIGH - LOW), 0, 1))


LOW, HIGH = 1.25, 1.75


def tally(similarity: Similarity, blocks: NDArray[np.integer]) -> Tally:
    """Count over the partition `blocks`, in one pass."""
    d, k = similarity.degrees, int(blocks.max()) + 1
    volume = np.maximum(np.bincount(blocks, d, k), 1e-30)
    self_share = np.bincount(blocks, d * d, k) / volume**2
    if isinstance(similarity, Links):
        M, tilted, node_squares, edge_squares = _link_sums(similarity.matrix, blocks, d, k)
    else:
        M, tilted, node_squares, edge_squares, unit = _shared_sums(similarity, blocks, k)
    P = M / volume[:, None]
    concentration = np.sum(P * P, axis=1)
    spread = node_squares - 2 * np.sum(tilted * P) + concentration @ (self_share * volume**2)
    if isinstance(similarity, Links):
        # The squared weights less the squared rates. Noiseless input leaves nothing, hence the floor.
        excess = edge_squares - self_share @ M**2 @ self_share
        # Squared degrees overstate squared rates by the degrees' own variance.
        rates = np.maximum(self_share - max(excess, 0) / volume.sum() / volume, 0)
        node_unit = unit = max(edge_squares - rates @ M**2 @ rates, 1e-3 * edge_squares) / volume.sum()
    else:
        node_unit = max(edge_squares - concentration @ volume, 1e-3 * edge_squares) / (
            volume @ (1 - concentration) + 1e-30
        )
    by_chance = node_unit * volume @ (1 - concentration)
    return Tally(M, self_share, max(unit, 1e-12), node_unit, float(spread / by_chance) if by_chance > 1e-9 else 1.0)


def block_weights(adjacency: csr_array, blocks: NDArray[np.int32], k: int) -> Matrix:
    """k x k: a graph's own weight between blocks, or inside one, each edge once. Loops and block -1 are left out."""
    arrays = adjacency.indptr, adjacency.indices, adjacency.data, blocks.astype(np.int16)
    parts = in_parallel(lambda rows: _between(rows.start, rows.stop, *arrays, k), _few_chunks(len(blocks)))
    one_way = np.sum(parts, axis=0)
    return one_way + one_way.T - np.diag(one_way.diagonal())


def indicator(blocks: NDArray[np.integer], k: int, dtype: np.dtype) -> Dense:
    """n x k, with a 1 in each node's block."""
    out = np.zeros((len(blocks), k), dtype=dtype)
    out[np.arange(len(blocks)), blocks] = 1
    return out


def _few_chunks(n: int) -> list[slice]:
    """Each chunk returns k x k sums, so there should not be many."""
    return row_chunks(n, max(8192, n // 16))


def _link_sums(matrix: csr_array, blocks: Dense, degrees: Dense, k: int) -> tuple[Matrix, Matrix, float, float]:
    """With C the n x k weights from nodes to blocks: Z'C, Z'DC, the sum of C's squares, and that of the matrix's."""
    arrays = matrix.indptr, matrix.indices, matrix.data, blocks.astype(np.int16), degrees
    parts = in_parallel(lambda rows: _sums(rows.start, rows.stop, *arrays, k), _few_chunks(len(blocks)))
    M, tilted, node_squares, edge_squares = (np.sum(values, axis=0) for values in zip(*parts, strict=True))
    return (M + M.T) / 2, tilted, node_squares, edge_squares


def _shared_sums(similarity: SharedNeighbours, blocks: Dense, k: int) -> tuple[Matrix, Matrix, float, float, float]:
    """As `_link_sums`, where a link stands for the mix of blocks that share its target; and the unit."""
    Z = indicator(blocks, k, similarity.dtype)
    mixes = similarity.backward(Z)
    edge_squares = float(np.einsum("tu,tu->t", mixes, mixes) * similarity.target_weights**2 @ similarity.target_squares)
    del mixes
    variance = similarity.variance(Z)
    C = similarity.times(Z)
    M = np.maximum(gram(Z, C), 0)
    Z *= similarity.degrees[:, None]
    unit = float((variance.sum() - variance.trace()) / max(M.sum() - M.trace(), 1e-30))
    return (M + M.T) / 2, gram(Z, C), float(gram(C, C).trace()), edge_squares, unit


@njit(cache=True, nogil=True)
def _sums(
    first: int, last: int, indptr: Dense, indices: Dense, data: Dense, blocks: Dense, degrees: Dense, k: int
) -> tuple[Matrix, Matrix, float, float]:
    M, tilted, node_squares, edge_squares = np.zeros((k, k)), np.zeros((k, k)), 0.0, 0.0
    to_block, met = np.zeros(k), np.empty(k + 1, np.uint16)
    for i in range(first, last):
        count = 0
        for e in range(np.uint64(indptr[i]), np.uint64(indptr[i + 1])):
            v, weight = np.uint16(blocks[np.uint32(indices[e])]), np.float64(data[e])
            met[count] = v
            count += to_block[v] == 0
            to_block[v] += weight + 1e-300
            edge_squares += weight * weight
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

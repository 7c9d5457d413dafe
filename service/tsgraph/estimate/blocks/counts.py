"""The weight between blocks, and how far the nodes stray from the blockmodel."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from tsgraph.compute.arrays import Dense, Floats, Matrix
from tsgraph.compute.compiling import kernel
from tsgraph.compute.threads import in_parallel, row_chunks
from tsgraph.estimate.blocks.search_graph import SearchGraph

_LEAST_VARIANCE = 1e-3  # of the squared weights; noiseless input would have none, and infinite evidence


@dataclass(frozen=True, eq=False)
class BlockCounts:
    """A partition's counts.

    Attributes:
        weights: k x k sums of the matrix. The diagonal counts each pair twice, as the other entries do between them.
        self_share: For each block, the share of its expected inner weight that falls on the missing diagonal.
        unit: The variance of an entry of `weights` over its mean: the weight of one edge, for Poisson edges.
        unit_between: The same between blocks only, where they have edges. Inside a clique nothing varies.
        dispersion: The variance of the nodes' weights to the blocks, over what the blockmodel gives. About 1 for a
            graph drawn from it, and 2 to 15 for real networks.
    """

    weights: Matrix
    self_share: Floats
    unit: float
    unit_between: float
    dispersion: float

    @property
    def trust(self) -> float:
        """How far the pattern of links between blocks is followed: 1 where the model holds, and less as it fails."""
        return float(max(self.dispersion, 1) ** -0.5)

    def completed(self, weights: Matrix) -> Matrix:
        """These blocks' weights with the pairs of a node and itself made up, which at most doubles a block's own."""
        return weights / np.where(np.eye(len(weights), dtype=bool), np.maximum(1 - self.self_share, 0.5), 1)


def block_counts(matrix: csr_array, blocks: Dense, power: float = 1.0) -> BlockCounts:
    """Count a symmetric matrix over a partition, in one pass. Its entries are raised to `power` first."""
    k = int(blocks.max()) + 1
    degrees = np.empty(len(blocks))
    arrays = matrix.indptr, matrix.indices, matrix.data, blocks.astype(np.int16), degrees
    parts = in_parallel(lambda rows: _sums(rows.start, rows.stop, *arrays, k, power), count_chunks(len(blocks), k))
    M, tilted, node_squares, edge_squares = (np.sum(values, axis=0) for values in zip(*parts, strict=True))
    volume = np.maximum(M.sum(axis=1), 1e-30)
    self_share = np.bincount(blocks, degrees**2, k) / volume**2
    everywhere = np.ones((k, k), dtype=bool)
    between = ~np.eye(k, dtype=bool) if M.sum() > M.trace() * (1 + 1e-9) else everywhere
    unit_between, unit = (_unit(M, edge_squares, self_share, volume, counted) for counted in (between, everywhere))
    unit = max(unit, unit_between)
    P = M / volume[:, None]
    concentration = np.sum(P * P, axis=1)
    spread = node_squares - 2 * np.sum(tilted * P) + concentration @ (self_share * volume**2)
    by_chance = unit * volume @ (1 - concentration)
    dispersion = float(spread / by_chance) if by_chance > 1e-9 else 1.0
    return BlockCounts((M + M.T) / 2, self_share, unit, unit_between, dispersion)


def weight_counts(network: SearchGraph, blocks: Dense) -> BlockCounts:
    """The counts of the weights themselves, whatever power the search for blocks took of them."""
    return block_counts(network.matrix, blocks, 1 / network.power)


def count_chunks(n: int, k: int) -> list[slice]:
    """Ranges of rows that each return k x k sums: up to 16, and fewer where those are large."""
    return row_chunks(n, max(8192, n // int(np.clip(2**21 // k**2, 2, 16)) + 1))


def block_weights(adjacency: csr_array, blocks: Dense, k: int) -> Matrix:
    """k x k: a graph's own weight between blocks, or inside one, each edge once. Loops and block -1 are left out."""
    arrays = adjacency.indptr, adjacency.indices, adjacency.data, blocks.astype(np.int16)
    parts = in_parallel(lambda rows: _between(rows.start, rows.stop, *arrays, k), count_chunks(len(blocks), k))
    one_way = np.sum(parts, axis=0)
    return one_way + one_way.T - np.diag(one_way.diagonal())


def _unit(M: Matrix, squares: Matrix, self_share: Dense, volume: Dense, counted: Dense) -> float:
    """The weights' variance over their mean, in the `counted` entries: the squared weights less the squared rates."""
    weight = max(M[counted].sum(), 1e-30)
    unit = 0.0
    for _ in range(2):
        # Squared degrees overstate squared rates by the degrees' own variance, which the first round estimates.
        rates = np.maximum(self_share - unit / volume, 0)
        variances = np.maximum(squares - np.outer(rates, rates) * M**2, _LEAST_VARIANCE * squares)
        unit = max(variances[counted].sum(), 1e-30) / weight
    return float(unit)


@kernel
def _sums(
    first: int, last: int, indptr: Dense, indices: Dense, data: Dense, blocks: Dense, degrees: Dense, k: int,
    power: float,
) -> tuple[Matrix, Matrix, float, Matrix]:  # fmt: skip
    """With C the n x k weights from nodes to blocks: Z'C, Z'DC, the sum of C's squares, and Z'(A∘A)Z. Fills D."""
    M = np.zeros((k, k))
    tilted = np.zeros((k, k))
    edge_squares = np.zeros((k, k))
    node_squares = 0.0
    to_block = np.zeros(k)
    met = np.empty(k + 1, np.uint16)
    for i in range(first, last):
        u = np.uint16(blocks[i])
        count = 0
        degree = 0.0
        for e in range(np.uint64(indptr[i]), np.uint64(indptr[i + 1])):
            v = np.uint16(blocks[np.uint32(indices[e])])
            weight = np.float64(data[e]) if power == 1 else np.float64(data[e]) ** power
            met[count] = v
            count += to_block[v] == 0
            to_block[v] += weight + 1e-300
            edge_squares[u, v] += weight * weight
            degree += weight
        degrees[i] = degree
        for place in range(count):
            v = met[place]
            M[u, v] += to_block[v]
            tilted[u, v] += degree * to_block[v]
            node_squares += to_block[v] ** 2
            to_block[v] = 0
    return M, tilted, node_squares, edge_squares


@kernel
def _between(first: int, last: int, indptr: Dense, indices: Dense, data: Dense, blocks: Dense, k: int) -> Matrix:
    weights = np.zeros((k, k))
    for i in range(first, last):
        for e in range(indptr[i], indptr[i + 1]):
            j = indices[e]
            if i != j and blocks[i] >= 0 and blocks[j] >= 0:
                weights[blocks[i], blocks[j]] += data[e]
    return weights

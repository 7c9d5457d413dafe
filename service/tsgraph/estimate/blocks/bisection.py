"""Trial splits of every block in two.

Two close blocks can be lost in the noise of the whole graph's spectrum, yet stand out in the subgraph of their own
nodes, which has their signal and only a part of the noise.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy.sparse import csr_array

from tsgraph import progress
from tsgraph.compute.arrays import Dense
from tsgraph.compute.sparse import row_sums
from tsgraph.compute.threads import in_parallel

_STEPS = 30


def best_splits(matrix: csr_array, blocks: Dense, k: int, seed: int) -> tuple[NDArray[np.bool_], NDArray[np.float64]]:
    """Each node's side in the best split of its block, and how far each split's eigenvalue stands above the noise."""
    order = np.argsort(blocks.astype(np.int16), kind="stable").astype(np.int32)
    starts = np.append(0, np.cumsum(np.bincount(blocks, minlength=k)))
    place = np.empty(len(order), dtype=np.int32)
    place[order] = np.arange(len(order))
    start = np.random.default_rng(seed).random(len(order)) - 0.5
    sides = np.zeros(len(order), dtype=bool)

    def split(span: slice) -> float:
        inside = _subgraph(matrix.indptr, matrix.indices, matrix.data, order[span], place, span.start)
        basis, tridiagonal, noise = _lanczos(csr_array(inside, shape=(span.stop - span.start,) * 2), start[span])
        if not len(basis):
            return 0.0
        values, vectors = np.linalg.eigh(tridiagonal)
        vector = vectors[:, -1] @ basis
        sides[order[span]] = vector > 0
        # A vector that sits on a few nodes has found a heavy edge or a clique, not two blocks.
        spread = np.sum(vector**2) ** 2 / np.sum(vector**4) / len(vector)
        return float(values[-1] / noise) if spread > 0.05 else 0.0

    spans = [slice(starts[u], starts[u + 1]) for u in range(k)]
    scores = []
    for first in range(0, k, 8):
        progress.report("splitting blocks", first / k)
        scores += in_parallel(split, spans[first : first + 8])
    return sides, np.array(scores)


@njit(cache=True, nogil=True)
def _subgraph(
    indptr: Dense, indices: Dense, data: Dense, nodes: Dense, place: Dense, first: int
) -> tuple[Dense, Dense, Dense]:
    most = 1
    for i in nodes:
        most += indptr[i + 1] - indptr[i]
    starts, columns, weights = np.zeros(len(nodes) + 1, np.int32), np.empty(most, np.int32), np.empty(most, np.float32)
    size = 0
    for row, i in enumerate(nodes):
        for e in range(np.uint64(indptr[i]), np.uint64(indptr[i + 1])):
            columns[size], weights[size] = place[np.uint32(indices[e])] - first, data[e]
            size += int(np.uint32(columns[size]) < len(nodes))
        starts[row + 1] = size
    return weights[:size], columns[:size], starts


def _lanczos(matrix: csr_array, vector: Dense) -> tuple[Dense, Dense, float]:
    """Lanczos on the normalised matrix less its rank-one degree model. Also the eigenvalue that noise alone gives."""
    n, degree = len(vector), row_sums(matrix)
    if n < 4 or not degree.any():
        return np.empty((0, n)), np.empty((0, 0)), 1.0
    scale, total, steps = 1 / np.sqrt(degree + degree.mean()), degree.sum(), min(_STEPS, n - 1)
    basis, T, length = np.zeros((steps, n)), np.zeros((steps, steps)), np.linalg.norm(vector)
    for step in range(steps):
        basis[step] = vector / length
        x = basis[step] * scale
        vector = scale * (matrix @ x.astype(np.float32) - degree * (degree @ x / total))
        T[step, step] = vector @ basis[step]
        vector -= T[step, step] * basis[step]
        if step:
            T[step, step - 1] = T[step - 1, step] = length
            vector -= length * basis[step - 1]
        if (length := np.linalg.norm(vector)) < 1e-5:
            break
    noise = 2 * np.sqrt(float(matrix.data @ matrix.data) * np.sum((degree * scale**2) ** 2)) / total
    return basis[: step + 1], T[: step + 1, : step + 1], float(noise)

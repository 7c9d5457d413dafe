"""Trial splits of every block in two.

Two close blocks can be lost in the noise of the whole graph's spectrum, yet stand out in the subgraph of their own
nodes, which has their signal and only a part of the noise.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy.sparse import csr_array

from tsgraph import progress
from tsgraph.estimate.products import Dense
from tsgraph.estimate.threads import in_parallel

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
        basis, tridiagonal, noise = _lanczos(*inside, start[span], _STEPS)
        if not len(basis):
            return 0.0
        values, vectors = np.linalg.eigh(tridiagonal)
        sides[order[span]] = vectors[:, -1].astype(np.float32) @ basis > 0
        return float(values[-1] / noise)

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
    starts, columns, weights = np.zeros(len(nodes) + 1, np.int64), np.empty(most, np.uint32), np.empty(most, np.float32)
    size = 0
    for row, i in enumerate(nodes):
        for e in range(np.uint64(indptr[i]), np.uint64(indptr[i + 1])):
            columns[size], weights[size] = place[np.uint32(indices[e])] - first, data[e]
            size += columns[size] < len(nodes)
        starts[row + 1] = size
    return starts, columns[:size], weights[:size]


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _lanczos(starts: Dense, columns: Dense, weights: Dense, start: Dense, steps: int) -> tuple[Dense, Dense, float]:
    """Lanczos on the normalised matrix less its rank-one degree model. Also the eigenvalue that noise alone gives."""
    n = len(start)
    degree = np.array([weights[starts[i] : starts[i + 1]].sum() for i in range(n)], dtype=np.float32)
    if n < 4 or not degree.any():
        return np.empty((0, n), np.float32), np.empty((0, 0)), 1.0
    scale, total = (1 / np.sqrt(degree + degree.mean())).astype(np.float32), degree.sum()
    steps = min(steps, n - 1)
    basis, T = np.zeros((steps, n), np.float32), np.zeros((steps, steps))
    vector, length = start.astype(np.float32), np.sqrt(np.sum(start * start))
    for step in range(steps):
        basis[step] = vector / np.float32(length)
        x = basis[step] * scale
        along = np.sum(degree * x) / total
        for i in range(n):
            value = np.float32(0)
            for e in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
                value += weights[e] * x[columns[e]]
            vector[i] = scale[i] * (value - degree[i] * along)
        T[step, step] = np.sum(vector * basis[step])
        vector -= np.float32(T[step, step]) * basis[step]
        if step:
            T[step, step - 1] = T[step - 1, step] = length
            vector -= np.float32(length) * basis[step - 1]
        length = np.sqrt(np.sum(vector * vector))
        if length < 1e-5:
            break
    noise = 2 * np.sqrt(np.sum(weights * weights) * np.sum((degree * scale**2) ** 2) / total**2)
    return basis, T, noise

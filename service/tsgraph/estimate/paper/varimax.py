"""The varimax rotation (Kaiser 1958)."""

import numpy as np
from numpy.typing import NDArray

from tsgraph import progress
from tsgraph.compute.arrays import Dense
from tsgraph.compute.threads import in_parallel, row_chunks

_MAX_STEPS = 500


def varimax(vectors: Dense, *, rows: int | None = None, seed: int = 0, tol: float = 1e-5) -> NDArray[np.float64]:
    """The rotation R that makes the columns of UR as sparse as it can, for U with orthonormal columns.

    Each step costs O(n k²). With `rows`, it is found from about that many rows, drawn in proportion to their part in
    the objective and weighted to match.
    """
    n, k = vectors.shape
    rng = np.random.default_rng(seed)
    U = vectors if rows is None or n <= rows else _important_rows(vectors, rows, rng)
    chunks = row_chunks(len(U), 4096)
    R, objective = _pivoted_start(U, rng), 0.0

    def gradient(part: slice) -> Dense:
        X = U[part] @ rotation
        return U[part].T @ (X * X * X)

    for step in range(_MAX_STEPS):
        progress.report("varimax", step / (step + 20))
        rotation = R.astype(U.dtype)
        # With orthonormal columns, U'X diag(mean X²) is R / n.
        left, singular, right = np.linalg.svd(np.sum(in_parallel(gradient, chunks), axis=0, dtype=np.float64) - R / n)
        R, previous, objective = left @ right, objective, singular.sum()
        if objective <= previous * (1 + tol) or k == 1:
            break
    return R


def _important_rows(U: Dense, count: int, rng: np.random.Generator) -> Dense:
    """Keep each row with a chance that follows its squared leverage, and scale it so that fourth powers stay fair."""
    importance = np.einsum("ij,ij->i", U, U).astype(np.float64) ** 2
    chance = importance / importance.sum()
    for _ in range(8):
        chance = np.minimum(chance * count / chance.sum(), 1)
    kept = np.flatnonzero(rng.random(len(U)) < chance)
    return U[kept] * (chance[kept, None] ** -0.25).astype(U.dtype)


def _pivoted_start(U: Dense, rng: np.random.Generator) -> NDArray[np.float64]:
    """The rotation nearest to k rows that point in different directions (Damle, Minden and Ying 2019).

    It does not depend on which basis the eigensolver returned, and saves most of the steps.
    """
    k = U.shape[1]
    U = U[np.sort(rng.permutation(len(U))[: max(16 * k, 4_000_000 // k)])]
    squares = np.einsum("ij,ij->i", U, U).astype(np.float64)
    directions, pivots = np.zeros((k, k)), np.zeros((k, k))
    for j in range(k):
        progress.report("varimax")
        pivots[j] = U[squares.argmax()]
        rest = pivots[j] - directions.T @ (directions @ pivots[j])
        directions[j] = rest / max(float(np.linalg.norm(rest)), 1e-30)
        squares -= np.square(U @ directions[j].astype(U.dtype))
    left, _, right = np.linalg.svd(pivots.T)
    return left @ right

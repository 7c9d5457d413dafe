"""vsp: blocks from rotated eigenvectors (Rohe and Zeng 2023), the first step of synthesis."""

import numpy as np
from numpy.typing import NDArray

from tsgraph.compute.arrays import Dense
from tsgraph.compute.eigen import Eigenpairs, operator_eigenpairs, scaled
from tsgraph.compute.products import transform
from tsgraph.compute.threads import in_parallel, row_chunks
from tsgraph.estimate.paper.varimax import varimax
from tsgraph.estimate.similarity import Similarity, is_large


def vsp(
    similarity: Similarity, parts: list[slice], k: int, *, normalize: bool, seed: int
) -> tuple[Dense, NDArray[np.intp]]:
    """The n x k loadings Z, and each node's block: the column of its largest loading.

    Columns have positive sums, and norm sqrt(n) unless `normalize` rescales the rows.

    Args:
        similarity: The matrix to factor.
        parts: Its components, as ranges of nodes. Each factor lies in one, and each has at least one factor.
        k: The number of factors.
        normalize: Factor (D+τ)^-½ A (D+τ)^-½, with τ the mean degree, and multiply the rows of Z by sqrt(d+τ).
        seed: For the solver's start and the rows that varimax looks at.
    """
    n, single = similarity.n, similarity.dtype == np.float32
    root = np.sqrt(similarity.degrees + similarity.degrees.mean()).astype(similarity.dtype)
    tol = 0.03 if is_large(similarity) and single else 1e-3  # the largest relative residual

    def solve(nodes: slice) -> Eigenpairs:
        part = similarity.part(nodes)
        times = scaled(part.times, 1 / root[nodes]) if normalize else part.times
        count = min(k - len(parts) + 1, part.n)
        return operator_eigenpairs(times, part.n, count, single=single, seed=seed, tol=tol)

    pairs = [solve(nodes) for nodes in parts]
    counts = _share_out([values for values, _ in pairs], k)
    rotated = [_rotated(U[:, :count], n, seed) for (_, U), count in zip(pairs, counts, strict=True)]
    if normalize:
        for Z, nodes in zip(rotated, parts, strict=True):
            Z *= root[nodes, None]
    firsts = np.cumsum([0, *counts[:-1]])
    return _block_diagonal(rotated), np.concatenate(
        [first + _strongest(Z) for first, Z in zip(firsts, rotated, strict=True)]
    )


def _rotated(U: Dense, n: int, seed: int) -> Dense:
    """sqrt(n) U R, for the varimax rotation R with each column's sign set so that its sum is positive."""
    rows = max(20_000, 100 * U.shape[1]) if U.dtype == np.float32 else None
    R = varimax(U, rows=rows, seed=seed)
    sums = np.sum(in_parallel(lambda some: U[some].sum(axis=0), row_chunks(len(U))), axis=0) @ R
    return transform(U, R * np.where(sums < 0, -1, 1) * np.sqrt(n))


def _strongest(Z: Dense) -> NDArray[np.intp]:
    """Each row's largest column. A factor that wins no node takes its best from a block that can spare one."""
    blocks = np.concatenate(in_parallel(lambda rows: Z[rows].argmax(axis=1), row_chunks(len(Z))))
    sizes = np.bincount(blocks, minlength=Z.shape[1])
    for empty in np.flatnonzero(sizes == 0):
        node = np.where(sizes[blocks] > 1, Z[:, empty], -np.inf).argmax()
        sizes[blocks[node]] -= 1
        blocks[node], sizes[empty] = empty, 1
    return blocks


def _share_out(values: list[NDArray[np.float64]], total: int) -> list[int]:
    """How many factors each component gets: its first, and the rest by the size of the eigenvalues."""
    owners = np.concatenate([np.full(len(v) - 1, i) for i, v in enumerate(values)])
    best = np.argsort(-np.concatenate([v[1:] for v in values]), kind="stable")[: total - len(values)]
    return (1 + np.bincount(owners[best], minlength=len(values))).tolist()


def _block_diagonal(factors: list[Dense]) -> Dense:
    if len(factors) == 1:
        return factors[0]
    from scipy.linalg import block_diag

    return block_diag(*factors)

"""The largest algebraic eigenvalues of a symmetric operator, and their vectors."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from tsgraph import progress
from tsgraph.compute.arrays import Dense
from tsgraph.compute.krylov import KrylovBasis
from tsgraph.compute.memory import require_memory
from tsgraph.compute.products import Product
from tsgraph.compute.threads import in_parallel, row_chunks, serial_blas
from tsgraph.compute.tiled import LANES, multiplier
from tsgraph.errors import FitError

Eigenpairs = tuple[NDArray[np.float64], Dense]

MAX_RESTARTS = 150
_STAGE = "eigenvectors"


def leading_eigenpairs(
    matrix: csr_array, count: int, *, scale: Dense | None = None, seed: int = 0, tol: float = 1e-3
) -> Eigenpairs:
    """The `count` largest eigenvalues of diag(scale) M diag(scale), falling, and their n x count vectors.

    Each residual is at most `tol` times its eigenvalue. A float32 matrix takes the tuned path, which reaches about
    1e-6; any other goes to SciPy's `eigsh`.
    """
    with serial_blas():
        times = multiplier(matrix) if scale is None else scaled(multiplier(matrix), scale.astype(matrix.dtype))
        return operator_eigenpairs(times, matrix.shape[0], count, single=matrix.dtype == np.float32, seed=seed, tol=tol)


def scaled(times: Product, scale: Dense) -> Product:
    """The operator diag(scale) M diag(scale)."""

    def scale_rows(dense: Dense) -> Dense:
        out = np.empty(dense.shape, dtype=scale.dtype)
        in_parallel(lambda r: np.einsum("ij,i->ij", dense[r], scale[r], out=out[r]), row_chunks(len(out), 65536))
        return out

    return lambda dense: scale_rows(times(scale_rows(dense)))


def operator_eigenpairs(times: Product, n: int, count: int, *, single: bool, seed: int, tol: float) -> Eigenpairs:
    """As `leading_eigenpairs`, for an operator."""
    progress.report(_STAGE)
    rng = np.random.default_rng(seed)
    count = min(count, n)
    if n <= max(basis_size(count, LANES) + 2 * LANES, 256):
        return _by_full_decomposition(times, n, count, np.float32 if single else np.float64)
    if not single:
        return _by_eigsh(times, n, count, tol, rng)
    values, vectors = _by_lanczos(times, n, count, LANES, tol, rng)
    if _may_hide_copies(values):
        width = -(-count // LANES) * LANES
        if n <= basis_size(count, width) + 2 * width:
            return _by_full_decomposition(times, n, count, np.float32)
        values, vectors = _by_lanczos(times, n, count, width, tol, rng)
    return values, vectors


def basis_size(count: int, width: int) -> int:
    """How many vectors Lanczos holds before it restarts."""
    return (2 * count // width + (16 if width == LANES else 2)) * width


def _may_hide_copies(values: NDArray[np.float64]) -> bool:
    """A block of b vectors finds at most b copies of one eigenvalue, so b copies well above the last are suspect."""
    same = 2e-5 * abs(values[0])
    first, last = values[: 1 - LANES], values[LANES - 1 :]
    return len(values) > LANES and bool(np.any((first - last < same) & (last - values[-1] > 0.05 * abs(last) + same)))


def _by_full_decomposition(times: Product, n: int, count: int, dtype: type) -> Eigenpairs:
    values, vectors = np.linalg.eigh(times(np.eye(n, dtype=dtype)).astype(np.float64))
    return values[::-1][:count], np.ascontiguousarray(vectors[:, ::-1][:, :count], dtype=dtype)


def _by_eigsh(times: Product, n: int, count: int, tol: float, rng: np.random.Generator) -> Eigenpairs:
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

    products = 0

    def apply(vector: Dense) -> Dense:
        nonlocal products
        products += 1
        progress.report(_STAGE, products / (products + 4 * count))
        return times(vector.reshape(n, 1))

    operator = LinearOperator((n, n), matvec=apply, dtype=np.float64)
    try:
        values, vectors = eigsh(operator, count, which="LA", tol=tol, v0=rng.normal(size=n), maxiter=10 * MAX_RESTARTS)
    except ArpackError:
        raise _not_converged(count) from None
    return values[::-1], np.ascontiguousarray(vectors[:, ::-1])


def _by_lanczos(times: Product, n: int, count: int, width: int, tol: float, rng: np.random.Generator) -> Eigenpairs:
    """Block Lanczos with thick restarts (Wu and Simon 2000), until `count` pairs converge."""
    limit = basis_size(count, width)
    require_memory(4 * n * (limit + count), f"Finding {count} eigenvectors", "Give a smaller --k or --max-k.")
    krylov = KrylovBasis(times, n, width, limit, rng, drift=tol / 20 if tol >= 0.02 else 0)
    previous, next_check, restarts, done = np.full(count, np.inf), count + width, 0, 0.0
    while True:
        krylov.extend()
        progress.report(_STAGE, done := max(done, 0.6 * krylov.size / limit))
        if krylov.size < min(next_check, limit):
            continue
        values, mixes, residuals = krylov.ritz_pairs()
        top, wanted = abs(values[0]), values[:count]
        allowed = np.maximum(tol * np.abs(wanted), max(2e-7, tol / 100) * top)
        # A value that is still rising has been displaced by a newly found one, whatever its residual says.
        if np.all((residuals[:count] <= allowed) & (np.abs(wanted - previous) <= allowed + 2e-6 * top)):
            return values[:count], krylov.vectors(mixes[:, :count])
        previous, next_check = wanted, krylov.size + krylov.size // 24
        done = max(done, 0.99 * float(np.mean(allowed / np.maximum(residuals[:count], allowed))))
        if krylov.size == limit:
            if (restarts := restarts + 1) > MAX_RESTARTS:
                raise _not_converged(count)
            keep = -(-(count + (limit - count) // 4) // width) * width if width == LANES else width
            krylov.restart(values[:keep], mixes[:, :keep])
            next_check = keep + 2 * width


def _not_converged(count: int) -> FitError:
    return FitError(
        f"The {count} leading eigenvectors did not converge: the graph's eigenvalues lie too close together. "
        "Try a smaller --k, or --k-core 2 to trim chains of nodes."
    )

"""The largest algebraic eigenvalues of a symmetric operator, and their vectors."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from tsgraph import progress
from tsgraph.errors import FitError
from tsgraph.estimate.products import LANES, Dense, Product, multiplier, transform
from tsgraph.estimate.threads import in_parallel, row_chunks, serial_blas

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


def operator_eigenpairs(
    times: Product, n: int, count: int, *, single: bool, seed: int, tol: float, spare: int = 0
) -> Eigenpairs:
    """As `leading_eigenpairs` for an operator, with `spare` further pairs that need not have converged."""
    progress.report(_STAGE)
    rng, total = np.random.default_rng(seed), min(count + spare, n)
    if n <= max(basis_size(total, LANES) + 2 * LANES, 256):
        return _by_full_decomposition(times, n, total, np.float32 if single else np.float64)
    if not single:
        return _by_eigsh(times, n, total, tol, rng)
    values, vectors = _Lanczos(times, n, total, LANES, rng).solve(count, tol)
    if _may_hide_copies(values[:count]):
        width = -(-total // LANES) * LANES
        if n <= basis_size(total, width) + 2 * width:
            return _by_full_decomposition(times, n, total, np.float32)
        values, vectors = _Lanczos(times, n, total, width, rng).solve(count, tol)
    return values, vectors


def basis_size(count: int, width: int) -> int:
    """How many vectors Lanczos holds before it restarts."""
    return (2 * count // width + (12 if width == LANES else 2)) * width


def _may_hide_copies(values: NDArray[np.float64]) -> bool:
    """A block of b vectors finds at most b copies of one eigenvalue, so b copies above the last value are suspect."""
    same = 1e-4 * abs(values[0])
    first, last = values[: 1 - LANES], values[LANES - 1 :]
    return len(values) > LANES and bool(np.any((first - last < same) & (last - values[-1] > same)))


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


def _not_converged(count: int) -> FitError:
    return FitError(
        f"The {count} leading eigenvectors did not converge: the graph's eigenvalues lie too close together. "
        "Try a smaller --k, or --k-core 2 to trim chains of nodes."
    )


class _Lanczos:
    """Block Lanczos in single precision, fully reorthogonalised, with thick restarts (Wu and Simon 2000)."""

    def __init__(self, times: Product, n: int, count: int, width: int, rng: np.random.Generator) -> None:
        self.times, self.count, self.width, self.rng = times, count, width, rng
        self.limit = basis_size(count, width)
        self.basis = np.empty((self.limit, n), dtype=np.float32)
        self.projected = np.zeros((self.limit, self.limit))
        self.size = 0
        self.chunks = row_chunks(n, 16384)

    def solve(self, needed: int, tol: float) -> Eigenpairs:
        block = self._fresh_directions(np.empty((self.basis.shape[1], 0), dtype=np.float32))
        coupled_from, restarts, done = 0, 0, 0.0
        previous, next_check = np.full(needed, np.inf), self.count + self.width
        while True:
            block, remainder = self._extend(block, coupled_from)
            coupled_from = self.size - self.width
            progress.report(_STAGE, done := max(done, 0.3 * self.size / self.limit))
            if self.size < min(next_check, self.limit):
                continue
            next_check = self.size + self.size // 12
            values, vectors = np.linalg.eigh(self.projected[: self.size, : self.size], UPLO="U")
            values, vectors = values[::-1], vectors[:, ::-1]
            tail = vectors[-self.width :, :needed]
            residuals = np.sqrt(np.abs(np.sum(tail * (remainder @ tail), axis=0)))
            allowed = np.maximum(tol * np.abs(values[:needed]), max(2e-7, tol / 100) * abs(values[0]))
            # A value that is still rising has been displaced by a newly found one, whatever its residual says.
            settled = (residuals <= allowed) & (np.abs(values[:needed] - previous) <= allowed + 2e-6 * abs(values[0]))
            if settled.all():
                return values[: self.count], transform(self.basis[: self.size].T, vectors[:, : self.count])
            previous = values[:needed]
            done = max(done, 0.3 + 0.7 * float(np.mean(allowed / np.maximum(residuals, allowed))) * 0.99)
            if self.size == self.limit:
                if (restarts := restarts + 1) > MAX_RESTARTS:
                    raise _not_converged(needed)
                self._restart(values, vectors)
                coupled_from, next_check = 0, self.size + 2 * self.width

    def _extend(self, block: Dense, coupled_from: int) -> tuple[Dense, NDArray[np.float64]]:
        """Add `block` to the basis. Returns the next block, and the Gram matrix of the part of M block it spans."""
        new = slice(self.size, self.size + self.width)
        in_parallel(lambda rows: np.copyto(self.basis[new, rows], block[rows].T), self.chunks)
        self.size += self.width
        image = self.times(block)
        self.projected[: self.size, new] = 0
        self.projected[coupled_from : self.size, new] = self._project_out(image, coupled_from)[0]
        coefficients, remainder = self._project_out(image, 0)
        self.projected[: self.size, new] += coefficients
        squares, directions = np.linalg.eigh(remainder)
        scale = max(np.abs(self.projected).max() ** 2, squares[-1])
        if squares[0] > 1e-3 * squares[-1] and squares[0] > 1e-8 * scale:
            return transform(image, directions / np.sqrt(squares)), remainder
        real = squares > max(1e-6 * squares[-1], 1e-12 * scale)
        return self._fresh_directions(transform(image, directions[:, real] / np.sqrt(squares[real]))), remainder

    def _project_out(self, block: Dense, first: int) -> tuple[Dense, NDArray[np.float64]]:
        """Remove basis[first:] from `block` in place. Returns the coefficients and the Gram matrix of what is left."""
        basis = self.basis[first : self.size]
        coefficients = np.sum(in_parallel(lambda rows: basis[:, rows] @ block[rows], self.chunks), axis=0)

        def subtract(rows: slice) -> Dense:
            block[rows] -= basis[:, rows].T @ coefficients
            return block[rows].T @ block[rows]

        return coefficients, np.sum(in_parallel(subtract, self.chunks), axis=0, dtype=np.float64)

    def _fresh_directions(self, kept: Dense) -> Dense:
        """Fill `kept` up to a block with random directions, orthonormal to the basis and to each other."""
        shape = len(kept), self.width - kept.shape[1]
        block = np.hstack([kept, (self.rng.random(shape, dtype=np.float32) - 0.5) / len(kept) ** 0.5])
        for _ in range(2):
            squares, directions = np.linalg.eigh(self._project_out(block, 0)[1])
            block = transform(block, directions / np.sqrt(np.maximum(squares, 1e-12)))
        return block

    def _restart(self, values: NDArray[np.float64], vectors: NDArray[np.float64]) -> None:
        """Shrink the basis to the best Ritz vectors."""
        keep = (self.count + (self.limit - self.count) // 3) // self.width * self.width
        keep = max(keep, -(-self.count // self.width) * self.width)
        mix = np.ascontiguousarray(vectors[:, :keep].T, dtype=np.float32)
        in_parallel(lambda rows: np.copyto(self.basis[:keep, rows], mix @ self.basis[:, rows]), self.chunks)
        self.projected[:keep, :keep] = np.diag(values[:keep])
        self.size = keep

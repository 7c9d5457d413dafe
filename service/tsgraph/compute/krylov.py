"""An orthonormal basis of a block Krylov space, in single precision."""

import numpy as np
from numpy.typing import NDArray

from tsgraph.compute.arrays import Dense, Matrix
from tsgraph.compute.products import Product, gram, transform
from tsgraph.compute.threads import in_parallel, row_chunks

_STRIP = 512


class KrylovBasis:
    """The basis V of span(X, MX, M²X, ...) and the projection V'MV, grown by `width` vectors at a time.

    In exact arithmetic a new block need only be made orthogonal to the last two. Rounding lets it drift toward the
    older ones, and correcting that costs more than the product itself. So a signed sum of the blocks is kept as a
    probe, and the correction is made only when the probe shows more than `drift` (always, if that is 0).
    """

    def __init__(self, times: Product, n: int, width: int, limit: int, rng: np.random.Generator, drift: float) -> None:
        self.times, self.width, self.rng, self.drift = times, width, rng, drift
        self.size = 0
        self._basis = np.empty((limit, n), dtype=np.float32)
        self._projected = np.zeros((limit, limit))
        self._chunks = row_chunks(n, 16384)
        self._probe = np.zeros((n, width), dtype=np.float32)
        self._coupled_from, self._corrections_due = 0, 0
        self._remainder = np.zeros((width, width))
        self._next = self._completed(np.empty((n, 0), dtype=np.float32))

    def extend(self) -> None:
        """Add the next block, and find the one after it."""
        block, new = self._next, slice(self.size, self.size + self.width)
        sign = np.add if self.rng.random() < 0.5 else np.subtract

        def store(rows: slice) -> None:
            self._basis[new, rows] = block[rows].T
            sign(self._probe[rows], block[rows], out=self._probe[rows])

        in_parallel(store, self._chunks)
        self.size += self.width
        image = self.times(block)
        self._projected[:, new] = 0
        self._projected[self._coupled_from : self.size, new], self._remainder = self._project_out(
            image, self._coupled_from
        )
        self._coupled_from = new.start
        squares, directions = self._spread()
        if self._needs_correction(image, squares, directions):
            coefficients, self._remainder = self._project_out(image, 0)
            self._projected[: self.size, new] += coefficients
            squares, directions = self._spread()
        if self._is_sound(squares):
            self._next = transform(image, directions / np.sqrt(squares))
        else:
            real = squares > max(1e-6 * squares[-1], 1e-12 * np.abs(self._projected).max() ** 2)
            self._next = self._completed(transform(image, directions[:, real] / np.sqrt(squares[real])))

    def ritz_pairs(self) -> tuple[NDArray[np.float64], Matrix, NDArray[np.float64]]:
        """The approximate eigenvalues, falling; the mixes of the basis that are their vectors; and their residuals."""
        values, mixes = np.linalg.eigh(self._projected[: self.size, : self.size], UPLO="U")
        tail = mixes[-self.width :, ::-1]
        return values[::-1], mixes[:, ::-1], np.sqrt(np.abs(np.sum(tail * (self._remainder @ tail), axis=0)))

    def vectors(self, mixes: Matrix) -> Dense:
        return transform(self._basis[: self.size].T, mixes)

    def restart(self, values: NDArray[np.float64], mixes: Matrix) -> None:
        """Shrink the basis to these Ritz pairs. Errors would now add up over the restarts, so no drift is allowed."""
        mix, old, keep = np.ascontiguousarray(mixes.T, dtype=np.float32), self._basis[: self.size], len(values)
        in_parallel(lambda rows: np.copyto(old[:keep, rows], mix @ old[:, rows]), self._chunks)
        self._projected[:keep, :keep] = np.diag(values)
        self.size, self._coupled_from, self.drift = keep, 0, 0

    def _spread(self) -> tuple[NDArray[np.float64], Matrix]:
        squares, directions = np.linalg.eigh(self._remainder)
        return squares, directions

    def _is_sound(self, squares: NDArray[np.float64]) -> bool:
        """Whether the new directions are large and distinct enough to be scaled up without their rounding errors."""
        return bool(squares[0] > max(1e-3 * squares[-1], 1e-8 * np.abs(self._projected).max() ** 2))

    def _needs_correction(self, image: Dense, squares: NDArray[np.float64], directions: Matrix) -> bool:
        if self.drift == 0 or not self._is_sound(squares):
            return True
        # Drift is handed down through two blocks, so two in a row are corrected.
        if (
            not self._corrections_due
            and np.abs(gram(self._probe, image) @ directions / squares**0.5).max() > self.drift
        ):
            self._corrections_due = 2
        due, self._corrections_due = self._corrections_due > 0, max(self._corrections_due - 1, 0)
        return due

    def _project_out(self, block: Dense, first: int) -> tuple[Dense, Matrix]:
        """Remove basis[first:] from `block` in place. Returns the coefficients and the Gram matrix of what is left."""
        basis = self._basis[first : self.size]

        def overlap(rows: slice) -> Dense:
            return np.add(*((vectors @ part).sum(axis=0) for vectors, part in _strips(basis, block, rows)))

        def subtract(rows: slice) -> Dense:
            for vectors, part in _strips(basis, block, rows):
                part -= vectors.transpose(0, 2, 1) @ coefficients
            return block[rows].T @ block[rows]

        coefficients = np.sum(in_parallel(overlap, self._chunks), axis=0)
        return coefficients, np.sum(in_parallel(subtract, self._chunks), axis=0, dtype=np.float64)

    def _completed(self, kept: Dense) -> Dense:
        """Fill `kept` up to a block with random directions, orthonormal to the basis and to each other."""
        shape = len(kept), self.width - kept.shape[1]
        block = np.hstack([kept, (self.rng.random(shape, dtype=np.float32) - 0.5) / len(kept) ** 0.5])
        for _ in range(2):
            squares, directions = np.linalg.eigh(self._project_out(block, 0)[1])
            block = transform(block, directions / np.sqrt(np.maximum(squares, 1e-12)))
        return block


def _strips(basis: Dense, block: Dense, rows: slice) -> list[tuple[Dense, Dense]]:
    """Views of these rows as stacks of short strips, which BLAS multiplies twice as fast as one long, thin matrix."""
    count = (rows.stop - rows.start) // _STRIP
    whole, rest = slice(rows.start, rows.start + count * _STRIP), slice(rows.start + count * _STRIP, rows.stop)
    stacked = basis[:, whole].reshape(len(basis), count, _STRIP).transpose(1, 0, 2)
    return [(stacked, block[whole].reshape(count, _STRIP, block.shape[1])), (basis[None, :, rest], block[None, rest])]

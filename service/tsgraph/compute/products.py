"""Products with tall dense arrays, on every core."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from tsgraph.compute.arrays import Dense
from tsgraph.compute.threads import in_parallel, row_chunks

Product = Callable[[Dense], Dense]


def gram(left: Dense, right: Dense) -> NDArray[np.float64]:
    """left' right for two tall arrays, summed in double precision."""
    parts = in_parallel(lambda rows: left[rows].T @ right[rows], row_chunks(len(left), 32768))
    return np.sum(parts, axis=0, dtype=np.float64)


def transform(tall: Dense, small: Dense) -> Dense:
    """tall @ small, in the precision of `tall`."""
    small = small.astype(tall.dtype)
    out = np.empty((len(tall), small.shape[1]), dtype=tall.dtype)
    in_parallel(lambda rows: np.matmul(tall[rows], small, out=out[rows]), row_chunks(len(tall)))
    return out

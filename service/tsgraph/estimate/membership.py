"""The first step's result, in the form that both methods share."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tsgraph.estimate.products import Dense

FEW = 3


@dataclass(frozen=True, eq=False)
class Membership:
    """Over the fitted nodes: each one's few best blocks, its own first, with their loadings, and how sure it is."""

    k: int
    best: NDArray[np.integer]
    loadings: Dense
    strength: NDArray[np.float32]

    @property
    def blocks(self) -> NDArray[np.int32]:
        return self.best[:, 0].astype(np.int32)

"""The first step's result, in the form that both methods share."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from tsgraph.compute.arrays import Dense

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

    def matrix(self, nodes: NDArray[np.intp], n: int) -> csr_array:
        """The loadings of all n nodes of the graph, of which these are `nodes`."""
        rows, places = np.nonzero(self.loadings)
        cells = nodes[rows].astype(np.int32), self.best[rows, places].astype(np.int32)
        return csr_array((self.loadings[rows, places], cells), shape=(n, self.k))

    def canonical_order(self, nodes: NDArray[np.intp]) -> NDArray[np.intp]:
        """The blocks by falling size, and equal sizes by their first node. `nodes` are the indices in the graph."""
        first = np.full(self.k, nodes.max())
        np.minimum.at(first, self.blocks, nodes)
        return np.lexsort((first, -np.bincount(self.blocks, minlength=self.k)))

    def renumbered(self, order: NDArray[np.intp]) -> "Membership":
        """With block `order[u]` renamed u."""
        return replace(self, best=np.argsort(order).astype(np.int16)[self.best])

"""The degree-corrected stochastic blockmodel (Karrer and Newman 2011)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from tsgraph.compute.arrays import Floats
from tsgraph.errors import InputError
from tsgraph.models.forest import Forest


@dataclass(frozen=True, eq=False)
class Blockmodel:
    """Nodes i and j, of blocks u and v, have the rate `theta[i] * theta[j] * connectivity[u, v]`.

    Attributes:
        blocks: Each node's block; -1 for a node that gets no edges.
        theta: Each node's degree parameter.
        connectivity: k x k, symmetric.
    """

    blocks: NDArray[np.integer]
    theta: Floats
    connectivity: Floats

    def __post_init__(self) -> None:
        B = self.connectivity
        if B.ndim != 2 or B.shape != B.T.shape or not np.allclose(B, B.T, atol=0):
            raise InputError("A blockmodel's connectivity must be a symmetric matrix.")
        if self.blocks.shape != self.theta.shape or self.blocks.max(initial=-1) >= len(B):
            raise InputError(f"A blockmodel needs a theta, and a block from 0 to {len(B) - 1}, for each node.")
        if not all(np.isfinite(x).all() and (x >= 0).all() for x in (self.theta, B)):
            raise InputError("A blockmodel's theta and connectivity must be finite and not negative.")

    @property
    def expected_edges(self) -> float:
        return self.forest.expected_edges

    def rates(self) -> Floats:
        """n x n, with a zero diagonal: for small models."""
        theta = np.where(self.blocks >= 0, self.theta, 0.0)
        return without_loops(np.outer(theta, theta) * self.connectivity[np.ix_(self.blocks, self.blocks)])

    @cached_property
    def forest(self) -> Forest:
        n, k = len(self.blocks), len(self.connectivity)
        active = (self.blocks >= 0) & (self.theta > 0)
        with np.errstate(divide="ignore"):
            length, distance = -np.log(self.theta, dtype=np.float64), -np.log(self.connectivity, dtype=np.float64)
        u, v = np.nonzero(np.triu(self.connectivity, 1))
        return Forest(
            n,
            parent=np.append(np.where(active, self.blocks.astype(np.int64) + n, -1), np.full(k, -1)),
            length=np.append(np.where(active, length, 0.0), np.zeros(k)),
            turn=np.append(np.zeros(n), distance.diagonal()),
            links=np.column_stack([u, v]) + n,
            link_length=distance[u, v],
        )


def without_loops(rates: Floats) -> Floats:
    """Zero the diagonal in place: no model here joins a node to itself."""
    np.fill_diagonal(rates, 0.0)
    return rates

"""The overlapping blockmodel on a rooted tree."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tsgraph.compute.arrays import Floats
from tsgraph.errors import InputError
from tsgraph.models.blockmodel import without_loops
from tsgraph.models.conditions import negative_edges
from tsgraph.models.forest import depths
from tsgraph.models.tsg import TStochasticGraph
from tsgraph.trees.tree import Tree


@dataclass(frozen=True, eq=False)
class OverlappingBlockmodel:
    """Every internal node is a block, and a tip belongs to all those above it: the rates are theta theta' Z B Z'.

    Attributes:
        tree: Only its shape and root are used.
        theta: Each tip's degree parameter.
        connectivity: B, with a row and a column for each internal node. Dense, so for small trees.
    """

    tree: Tree
    theta: Floats
    connectivity: Floats

    @classmethod
    def from_tsg(cls, model: TStochasticGraph) -> Self:
        """The same rates with a diagonal B, from whichever node the model's tree hangs."""
        tree = model.tree
        if len(negative_edges(tree)):
            raise InputError("An inner branch of negative length would need a block of negative connectivity.")
        depth = model.forest.depth
        shared = np.exp(2 * depth)
        own = np.append(shared[tree.k : -1] - shared[tree.parent[tree.k : -1]], 1.0)
        return cls(tree, np.exp(-depth[: tree.k]), np.diag(own))

    def rates(self) -> Floats:
        Z = self.tree.clades[self.tree.k :].T * self.theta[:, None]
        return without_loops(Z @ self.connectivity @ Z.T)

    def to_tsg(self) -> TStochasticGraph:
        """Give each branch the length log theta(parent) - log theta(child).

        An internal node's theta is the inverse square root of the sum of B from the root down to it.
        """
        own = self.connectivity.diagonal()
        if (self.connectivity != np.diag(own)).any() or own[-1] <= 0:
            raise InputError("Only a diagonal B, positive at the root, gives a T-stochastic graph.")
        shared = own[-1] + depths(self.tree.parent, np.append(np.zeros(self.tree.k), own))[self.tree.k :]
        return TStochasticGraph.from_heights(self.tree, np.append(np.log(self.theta), -np.log(shared) / 2))

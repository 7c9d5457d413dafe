"""The T-stochastic graph (Fang and Rohe)."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from tsgraph.compute.arrays import Floats
from tsgraph.errors import InputError
from tsgraph.models.blockmodel import Blockmodel, without_loops
from tsgraph.models.forest import Forest
from tsgraph.models.paths import node_distances
from tsgraph.trees.tree import Tree


@dataclass(frozen=True, eq=False)
class TStochasticGraph:
    """The graph's nodes are the tips of a tree, and two at distance d have the rate exp(-d).

    Lengths may have either sign. On a branch to a tip, a negative length only means a high degree.

    >>> from tsgraph.models.families import star_tree
    >>> TStochasticGraph(star_tree(3, length=np.log(2))).rates()[0].round(2).tolist()
    [0.0, 0.25, 0.25]
    """

    tree: Tree

    def __post_init__(self) -> None:
        if not np.isfinite(self.tree.raw_length).all():
            raise InputError("Every branch of a T-stochastic graph needs a finite length.")

    @classmethod
    def from_blocks(cls, tree: Tree, blocks: NDArray[np.integer], theta: Floats) -> Self:
        """Hang each node on its block, a tip of `tree`, by a branch of length -log theta. No block may be empty."""
        n = len(blocks)
        if not np.array_equal(np.unique(blocks), np.arange(tree.k)):
            raise InputError(f"Every node needs a block from 0 to {tree.k - 1}, and every block a node.")
        parent = np.concatenate([blocks.astype(np.int64) + n, tree.parent[:-1] + n, [-1]])
        return cls(Tree(n, parent, np.append(-np.log(theta), tree.raw_length)))

    @classmethod
    def from_heights(cls, tree: Tree, height: Floats) -> Self:
        """Give each branch of `tree` the height of its upper end less that of its lower end."""
        return cls(replace(tree, raw_length=np.append(height[tree.parent[:-1]] - height[:-1], 0.0)))

    @property
    def expected_edges(self) -> float:
        return self.forest.expected_edges

    def rates(self) -> Floats:
        """n x n, with a zero diagonal: for small models."""
        return without_loops(np.exp(-self.tree.distances(raw=True)))

    def with_expected_edges(self, edges: float) -> Self:
        """Multiply all rates by one constant, by changing every branch to a tip by the same length."""
        if not 0 < self.expected_edges < np.inf:
            raise InputError(
                "The rates exp(-distance) of this tree are all zero, or too large to compute. "
                "Give it two or more nodes, and branch lengths of about 0.1 to 2."
            )
        length = self.tree.raw_length.copy()
        length[: self.tree.k] += (np.log(self.expected_edges) - np.log(edges)) / 2
        return replace(self, tree=replace(self.tree, raw_length=length))

    def blockmodel(self) -> Blockmodel:
        """The same model with a block for each parent of tips, in the order of their numbers: for small models."""
        parents, blocks = np.unique(self.tree.parent[: self.tree.k], return_inverse=True)
        distances = node_distances(self.tree)[np.ix_(parents, parents)]
        return Blockmodel(blocks, np.exp(-self.tree.raw_length[: self.tree.k]), np.exp(-distances))

    @cached_property
    def forest(self) -> Forest:
        return Forest(self.tree.k, self.tree.parent, self.tree.raw_length, turn=np.zeros(self.tree.size))

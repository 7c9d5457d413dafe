"""The two constructions that start from a Gaussian graphical model on the tree. Dense, so for small trees."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from tsgraph.compute.arrays import Floats
from tsgraph.errors import InputError
from tsgraph.models.blockmodel import Blockmodel, without_loops
from tsgraph.models.forest import Seed
from tsgraph.models.tsg import TStochasticGraph
from tsgraph.trees.tree import Tree


@dataclass(frozen=True, eq=False)
class GaussianTree:
    """A Gaussian variable at every node of a tree, each independent of the rest given its neighbours.

    Attributes:
        tree: Only its shape is used.
        precision: size x size, positive definite. Off the diagonal it is nonzero exactly where a branch joins nodes.
    """

    tree: Tree
    precision: Floats

    def __post_init__(self) -> None:
        pattern = np.eye(self.tree.size, dtype=bool)
        pattern[np.arange(self.tree.root), self.tree.parent[:-1]] = True
        if not np.array_equal(self.precision != 0, pattern | pattern.T):
            raise InputError("The precision matrix must be nonzero on its diagonal and the tree's branches only.")
        if not np.allclose(self.precision, self.precision.T) or np.linalg.eigvalsh(self.precision)[0] <= 0:
            raise InputError("The precision matrix must be symmetric and positive definite.")

    @classmethod
    def from_lengths(cls, tree: Tree) -> Self:
        """The model in which each node is exp(-length) times its parent, plus noise that keeps its variance 1."""
        if (tree.raw_length[:-1] <= 0).any():
            raise InputError("A correlation exp(-length) must be under 1, so every branch needs a positive length.")
        slope = np.exp(-tree.raw_length[:-1])
        noise = np.eye(tree.size)
        noise[np.arange(tree.root), tree.parent[:-1]] = -slope
        return cls(tree, (noise.T / np.append(1 - slope**2, 1.0)) @ noise)

    @cached_property
    def covariance(self) -> Floats:
        """The inverse of the precision, with every variable scaled to variance 1."""
        inverse = np.linalg.inv(self.precision)
        return inverse / np.sqrt(np.outer(inverse.diagonal(), inverse.diagonal()))

    def to_tsg(self) -> TStochasticGraph:
        """Give each branch the length -log |covariance| of its ends."""
        across = self.covariance[np.arange(self.tree.root), self.tree.parent[:-1]]
        return TStochasticGraph(replace(self.tree, raw_length=np.append(-np.log(np.abs(across)), 0.0)))


@dataclass(frozen=True, eq=False)
class GraphicalBlockmodel:
    """The blockmodel whose blocks are the parents of tips, connected by their absolute covariance."""

    gaussian: GaussianTree
    theta: Floats

    @classmethod
    def from_tsg(cls, model: TStochasticGraph) -> Self:
        tree = model.tree
        length = np.append(np.ones(tree.k), tree.raw_length[tree.k :])  # the tips' own variables play no part
        return cls(GaussianTree.from_lengths(replace(tree, raw_length=length)), np.exp(-tree.raw_length[: tree.k]))

    def blockmodel(self) -> Blockmodel:
        tree = self.gaussian.tree
        parents, blocks = np.unique(tree.parent[: tree.k], return_inverse=True)
        return Blockmodel(blocks, self.theta, np.abs(self.gaussian.covariance[np.ix_(parents, parents)]))

    def rates(self) -> Floats:
        return self.blockmodel().rates()

    def to_tsg(self) -> TStochasticGraph:
        tree = self.gaussian.to_tsg().tree
        return TStochasticGraph(replace(tree, raw_length=np.append(-np.log(self.theta), tree.raw_length[tree.k :])))


@dataclass(frozen=True, eq=False)
class GraphicalRDPG:
    """A random dot product graph. As its dimension grows, its rates tend to those of `gaussian.to_tsg()`.

    Attributes:
        positions: n x q, a row for each node.
    """

    positions: Floats

    @classmethod
    def draw(cls, gaussian: GaussianTree, dimension: int, seed: Seed) -> Self:
        """Take each coordinate from an independent draw of the Gaussian model, at the tips."""
        mean, rng = np.zeros(gaussian.tree.size), np.random.default_rng(seed)
        draws = rng.multivariate_normal(mean, gaussian.covariance, dimension, method="cholesky")
        return cls(draws[:, : gaussian.tree.k].T)

    def rates(self) -> Floats:
        return without_loops(np.abs(self.positions @ self.positions.T) / self.positions.shape[1])

"""The top-down process: a walk from the root stops at a clade, and two of its tips are joined. For small trees."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tsgraph.compute.arrays import Floats, Indices
from tsgraph.errors import InputError
from tsgraph.graphs.build import graph_from_arrays
from tsgraph.graphs.graph import Graph
from tsgraph.models.blockmodel import without_loops
from tsgraph.models.forest import Seed
from tsgraph.models.overlapping import OverlappingBlockmodel
from tsgraph.models.paths import ancestry
from tsgraph.models.tsg import TStochasticGraph
from tsgraph.trees.tree import Tree


@dataclass(frozen=True, eq=False)
class TopDownProcess:
    """An edge generator, run a Poisson number of times.

    Attributes:
        tree: Only its shape and root are used.
        step: For each node, the chance that a walk at its parent moves to it; 0 for tips and the root. A walk stops
            with the chance that is left.
        theta: The two tips are distinct, and drawn in proportion to the product of their theta.
        expected_edges: The mean number of walks.
    """

    tree: Tree
    step: Floats
    theta: Floats
    expected_edges: float

    def __post_init__(self) -> None:
        if (self.step < 0).any() or self.step[: self.tree.k].any() or (self._stop < -1e-9).any():
            raise InputError("The steps from a node go to its internal children, with chances that sum to at most 1.")
        if (self.tree.clades[self.tree.k :].sum(axis=1) < 2).any():
            raise InputError("The top-down process needs two or more tips under every internal node.")

    @classmethod
    def from_tsg(cls, model: TStochasticGraph) -> Self:
        """With S the chance of stopping in a subtree, a walk moves from g to its child h with chance S(h) / S(g)."""
        tree, blocks = model.tree, OverlappingBlockmodel.from_tsg(model)
        stopping = np.append(np.zeros(tree.k), blocks.connectivity.diagonal() * _pair_weights(tree, blocks.theta))
        S = ancestry(tree) @ stopping
        step = np.divide(S[:-1], S[tree.parent[:-1]], out=np.zeros(tree.root), where=S[:-1] > 0)
        return cls(tree, np.append(step, 0.0), blocks.theta, float(S[-1]))

    def rates(self) -> Floats:
        rates = np.zeros((self.tree.k, self.tree.k))
        for tips, chance in zip(self.tree.clades[self.tree.k :], self._stopping_chances(), strict=True):
            pairs = without_loops(np.outer(self.theta * tips, self.theta * tips))
            rates += chance * pairs / (pairs.sum() / 2)
        return self.expected_edges * rates

    def to_tsg(self) -> TStochasticGraph:
        own = self.expected_edges * self._stopping_chances() / _pair_weights(self.tree, self.theta)
        return OverlappingBlockmodel(self.tree, self.theta, np.diag(own)).to_tsg()

    def sample(self, seed: Seed) -> Graph:
        """Run the walks, all those at one node together."""
        tree, rng = self.tree, np.random.default_rng(seed)
        walks = np.zeros(tree.size, dtype=np.int64)
        walks[tree.root] = rng.poisson(self.expected_edges)
        ends = []
        for v in reversed(range(tree.k, tree.size)):
            below = tree.children[v]
            *walks[below], stopped = rng.multinomial(walks[v], [*self.step[below], 0.0])  # the last takes the rest
            ends.append(_distinct_pairs(self.theta * tree.clades[v], stopped, rng))
        sources, targets = np.hstack(ends)
        return graph_from_arrays(tree.k, sources, targets, directed=False)

    @property
    def _stop(self) -> Floats:
        """For each internal node, the chance that a walk which is there stops."""
        return 1 - np.bincount(self.tree.parent[:-1], self.step[:-1]).astype(np.float64)[self.tree.k :]

    def _stopping_chances(self) -> Floats:
        reach = np.ones(self.tree.size)
        for v in reversed(range(self.tree.root)):
            reach[v] = reach[self.tree.parent[v]] * self.step[v]
        return reach[self.tree.k :] * self._stop


def _pair_weights(tree: Tree, theta: Floats) -> Floats:
    """For each internal node, the sum of theta theta' over the pairs of tips under it."""
    under = tree.clades[tree.k :]
    return ((under @ theta) ** 2 - under @ theta**2) / 2


def _distinct_pairs(weights: Floats, count: int, rng: np.random.Generator) -> Indices:
    pairs = np.zeros((2, count), dtype=np.int64)
    while (same := pairs[0] == pairs[1]).any():
        pairs[:, same] = rng.choice(len(weights), (2, same.sum()), p=weights / weights.sum())
    return pairs

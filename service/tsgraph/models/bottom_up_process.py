"""The bottom-up process: a walk that never turns back joins its first tip to its last. For small trees."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from tsgraph.compute.arrays import Floats
from tsgraph.errors import InputError
from tsgraph.graphs.build import graph_from_arrays
from tsgraph.graphs.graph import Graph
from tsgraph.models.forest import Seed
from tsgraph.models.paths import node_distances
from tsgraph.models.tsg import TStochasticGraph
from tsgraph.trees.tree import Tree


@dataclass(frozen=True, eq=False)
class BottomUpProcess:
    """An edge generator, run a Poisson number of times.

    Attributes:
        tree: Only its shape is used.
        conductance: For the branch above each node. A walk takes a branch in proportion to it.
        start: The chance that a walk starts at each tip.
        expected_edges: The mean number of walks.
    """

    tree: Tree
    conductance: Floats
    start: Floats
    expected_edges: float

    def __post_init__(self) -> None:
        if (self.conductance[:-1] <= 0).any() or (self.start <= 0).any() or not np.isclose(self.start.sum(), 1):
            raise InputError("Conductances must be positive, and the starting chances positive with a sum of 1.")
        if len(self.tree.children[self.tree.root]) < 2:
            raise InputError("The root needs two or more children, or a walk could be stuck there.")

    @classmethod
    def symmetric(cls, tree: Tree, conductance: Floats, expected_edges: float) -> Self:
        """Choose the starting chances so that a walk from i to j is as likely as one from j to i."""
        process = cls(tree, conductance, np.full(tree.k, 1 / tree.k), expected_edges)
        arrival = process.arrival_chances()
        start = np.append(1.0, arrival[0, 1:] / arrival[1:, 0])
        return replace(process, start=start / start.sum())

    @classmethod
    def from_tsg(cls, model: TStochasticGraph) -> Self:
        """From a node, a walk must take each branch in proportion to exp(-distance) summed over the tips beyond it.

        Only the ratios at a node matter, so each node's are rescaled until both ends of every branch agree.
        """
        tree = model.tree
        pull = np.exp(-node_distances(tree)[:, : tree.k])
        scale, conductance = np.ones(tree.size), np.zeros(tree.size)
        for v in reversed(range(tree.root)):
            above, under = tree.parent[v], tree.clades[v]
            conductance[v] = scale[above] * pull[above, under].sum()
            scale[v] = conductance[v] / pull[v, ~under].sum()
        degrees = model.rates().sum(axis=1)
        return cls(tree, conductance, degrees / degrees.sum(), float(degrees.sum() / 2))

    def arrival_chances(self) -> Floats:
        """k x k: the chance that a walk from the row's tip ends at the column's."""
        arrival = np.zeros((self.tree.k, self.tree.k))
        for tip in range(self.tree.k):
            pending = [(tip, int(self.tree.parent[tip]), 1.0)]
            while pending:
                came_from, at, chance = pending.pop()
                if at < self.tree.k:
                    arrival[tip, at] = chance
                else:
                    pending += [(at, to, chance * p) for to, p in self._moves(came_from, at).items()]
        return arrival

    def is_symmetric(self) -> bool:
        walks = self.start[:, None] * self.arrival_chances()
        return np.allclose(walks, walks.T, rtol=1e-7, atol=0)

    def rates(self) -> Floats:
        walks = self.start[:, None] * self.arrival_chances()
        return self.expected_edges * (walks + walks.T)

    def to_tsg(self) -> TStochasticGraph:
        """A branch's length is -log of the geometric mean of its factors in a walk's chance, up and down.

        Inner branches may come out negative.
        """
        if not self.is_symmetric():
            raise InputError("Only a symmetric bottom-up process is a T-stochastic graph.")
        k, c = self.tree.k, self.conductance[:-1]
        total = np.array([sum(branches.values()) for branches in self._branches])
        onward_below = np.append(c[:k] / (2 * self.expected_edges * self.start), total[k:-1] - c[k:])
        onward_above = total[self.tree.parent[:-1]] - c
        length = np.log(onward_below * onward_above) / 2 - np.log(c)
        return TStochasticGraph(replace(self.tree, raw_length=np.append(length, 0.0)))

    def sample(self, seed: Seed) -> Graph:
        """Run the walks, all those with the same history together."""
        rng, k = np.random.default_rng(seed), self.tree.k
        starts = rng.multinomial(rng.poisson(self.expected_edges), self.start)
        pending = [(tip, tip, int(self.tree.parent[tip]), int(starts[tip])) for tip in range(k)]
        edges = []
        while pending:
            tip, came_from, at, walks = pending.pop()
            if at < k:
                edges.append((tip, at, walks))
            else:
                moves = self._moves(came_from, at)
                counts = rng.multinomial(walks, list(moves.values()))
                pending += [(tip, at, to, int(count)) for to, count in zip(moves, counts, strict=True) if count]
        sources, targets, weights = np.array(edges, dtype=np.int64).reshape(-1, 3).T
        return graph_from_arrays(k, sources, targets, weights, directed=False)

    @cached_property
    def _branches(self) -> list[dict[int, float]]:
        """For each node, the conductance to each neighbour."""
        branches: list[dict[int, float]] = [{} for _ in range(self.tree.size)]
        for above, v, _ in self.tree.edges:
            branches[above][v] = branches[v][above] = float(self.conductance[v])
        return branches

    def _moves(self, came_from: int, at: int) -> dict[int, float]:
        onward = {to: c for to, c in self._branches[at].items() if to != came_from}
        total = sum(onward.values())
        return {to: c / total for to, c in onward.items()}

"""Earlier hierarchical models: T-stochastic graphs on ultrametric trees, and the HSBM, which need not be one."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tsgraph.compute.arrays import Floats, Matrix
from tsgraph.errors import InputError
from tsgraph.models.blockmodel import Blockmodel, without_loops
from tsgraph.models.conditions import is_ultrametric, levels
from tsgraph.models.paths import common_ancestors
from tsgraph.models.tsg import TStochasticGraph
from tsgraph.trees.tree import Tree


@dataclass(frozen=True, eq=False)
class HRG:
    """The hierarchical random graph (Clauset, Moore and Newman 2008).

    Attributes:
        tree: Only its shape and root are used. Its tips are the graph's nodes.
        probability: For each internal node, the rate between tips whose lowest common ancestor it is.
    """

    tree: Tree
    probability: Floats

    def __post_init__(self) -> None:
        _require_probabilities(self.probability, self.tree.size - self.tree.k, "internal node")

    @classmethod
    def from_tsg(cls, model: TStochasticGraph) -> Self:
        if not is_ultrametric(model.tree, rooted=True):
            raise InputError("Only a tree whose tips are equally far from its root gives a hierarchical random graph.")
        depth = model.forest.depth
        return cls(model.tree, np.exp(2 * (depth[model.tree.k :] - depth[0])))

    def rates(self) -> Floats:
        return without_loops(np.append(np.ones(self.tree.k), self.probability)[common_ancestors(self.tree)])

    def to_tsg(self) -> TStochasticGraph:
        return TStochasticGraph.from_heights(self.tree, np.append(np.zeros(self.tree.k), -np.log(self.probability) / 2))


@dataclass(frozen=True, eq=False)
class GeneralisedBTSBM:
    """The generalised binary-tree stochastic blockmodel (Lei, Li and Lou).

    Attributes:
        tree: Binary. Only its shape and root are used. Its tips are the blocks.
        probability: For each node, the rate between blocks whose lowest common ancestor it is, or within the block.
        blocks: The block of each of the graph's nodes.
    """

    tree: Tree
    probability: Floats
    blocks: NDArray[np.integer]

    def __post_init__(self) -> None:
        _require_probabilities(self.probability, self.tree.size, "node of the tree")
        if (np.bincount(self.tree.parent[:-1])[self.tree.k :] != 2).any():
            raise InputError("A binary-tree blockmodel needs a rooted tree with two children at every internal node.")

    def blockmodel(self) -> Blockmodel:
        return Blockmodel(self.blocks, np.ones(len(self.blocks)), self.probability[common_ancestors(self.tree)])

    def rates(self) -> Floats:
        return self.blockmodel().rates()

    def to_tsg(self) -> TStochasticGraph:
        over_blocks = TStochasticGraph.from_heights(self.tree, -np.log(self.probability) / 2).tree
        return TStochasticGraph.from_blocks(over_blocks, self.blocks, np.sqrt(self.probability[self.blocks]))


def btsbm(tree: Tree, level_probability: ArrayLike, blocks: NDArray[np.integer]) -> GeneralisedBTSBM:
    """The binary-tree stochastic blockmodel (Li et al.): one probability for each level, the root's first."""
    level, probability = levels(tree), np.asarray(level_probability, dtype=np.float64)
    _require_probabilities(probability, int(level.max()) + 1, "level")
    return GeneralisedBTSBM(tree, probability[level], blocks)


def is_hsbm(tree: Tree, connectivity: ArrayLike) -> bool:
    """Whether a blockmodel is a hierarchical stochastic blockmodel (Lyzinski et al. 2017) on this rooted tree.

    That is its affinity condition: any two blocks that meet at a deeper level are more densely linked than any two that
    meet at a shallower one. A block meets itself deeper than any two do.
    """
    B = np.asarray(connectivity, dtype=np.float64)
    if B.shape != (tree.k, tree.k):
        raise InputError(f"Give a {tree.k} x {tree.k} matrix, with a row for each tip, not one of shape {B.shape}.")
    level = levels(tree)[common_ancestors(tree)]
    np.fill_diagonal(level, tree.size)
    return all(B[level == upper].max() < B[level == lower].min() for upper, lower in pairwise(np.unique(level)))


def tsg_that_is_no_hsbm() -> Tree:
    """A tree whose rates fail `is_hsbm` wherever it is rooted: blocks 0 and 2 are closest, but no siblings."""
    return Tree.from_edges(4, [(4, 0, 1.0), (4, 1, 5.0), (4, 5, 1.0), (5, 2, 1.0), (5, 3, 5.0)])


def hsbm_that_is_no_tsg() -> tuple[Tree, Matrix]:
    """The paper's HSBM, as its tree and connectivity, whose distances break the four-point condition."""
    tree = Tree.from_edges(4, [(4, 0, 1.0), (4, 1, 1.0), (5, 2, 1.0), (5, 3, 1.0), (6, 4, 1.0), (6, 5, 1.0)], root=6)
    return tree, np.exp(-np.array([[0.0, 1, 3, 3], [1, 0, 3, 4], [3, 3, 0, 2], [3, 4, 2, 0]]))


def _require_probabilities(values: Floats, count: int, each: str) -> None:
    if values.shape != (count,) or not (values > 0).all():
        raise InputError(f"Give {count} positive probabilities, one for each {each}.")

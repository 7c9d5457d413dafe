"""What a drawing of a tree shows, before anything is given a place."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from tsgraph.report.drawing.palette import group_colour
from tsgraph.results.groups import Group
from tsgraph.results.view import FitView
from tsgraph.trees.tree import Tree

_PASSES = 6
_REVERSALS = 2000  # a node with c children gets this many reversals, divided by c, in a pass


@dataclass(frozen=True, eq=False)
class Outline:
    """A tree with its names and colours.

    Attributes:
        order: The blocks as a drawing meets them: near ones side by side, where the tree leaves a choice.
        names: Each block's name.
        sizes: Each block's number of nodes.
        groups: The colour groups, in the order that a drawing meets them.
        group_names: Their names.
        group_of: The group of the branch above each tree node; -1 for one between groups.
        renamed: The tree nodes that a person named.
        clade_names: The names that a person gave to clades which are not groups.
        support: The support of inner branches, by their lower node.
    """

    tree: Tree
    order: list[int]
    names: list[str]
    sizes: list[int]
    groups: list[Group]
    group_names: list[str]
    group_of: list[int]
    renamed: frozenset[int]
    clade_names: Mapping[int, str]
    support: Mapping[int, float]

    @classmethod
    def of(cls, view: FitView) -> Self:
        tree = view.fit.tree
        cut = view.groups(count=1 if tree.size == tree.k + 1 else None)  # any grouping of a star would be arbitrary
        together = np.zeros((tree.k, tree.k), dtype=bool)
        for group in cut:
            together[np.ix_(group.blocks, group.blocks)] = True
        order = order_tips(tree, view.fit.distances + np.ptp(view.fit.distances) * ~together)
        groups = sorted(cut, key=lambda group: min(map(order.index, group.blocks)))
        group_of = np.full(tree.size, -1)
        for number, group in enumerate(groups):
            under = tree.clades[:, group.blocks].sum(axis=1)
            group_of[(under == tree.clades.sum(axis=1)) | ((under > 0) & (under < len(group.blocks)))] = number
        shown = {group.clade for group in groups if len(groups) > 1}
        return cls(
            tree=tree,
            order=order,
            names=view.block_names,
            sizes=view.fit.sizes.tolist(),
            groups=groups,
            group_names=[view.group_name(group) for group in groups],
            group_of=group_of.tolist(),
            renamed=frozenset(view.user_names),
            clade_names={v: name for v, name in view.user_names.items() if v >= tree.k and v not in shown},
            support=view.branch_support,
        )

    def colour(self, node: int) -> str:
        return group_colour(self.group_of[node])


def order_tips(tree: Tree, cost: NDArray[np.float64]) -> list[int]:
    """An order round a circle that keeps every clade together, with a low total `cost` between neighbours.

    A 2-opt local search: it reverses a run of a node's children for as long as that lowers the total.

    >>> star = Tree.from_edges(4, [(4, tip, 1.0) for tip in range(4)])
    >>> order_tips(star, np.array([[0, 9, 1, 1], [9, 0, 1, 1], [1, 1, 0, 9], [1, 1, 9, 0]]))
    [0, 2, 1, 3]
    """
    order = np.array(tree.leaf_order)
    for _ in range(_PASSES):
        before = order.copy()
        for node in reversed(range(tree.k, tree.size)):
            under = tree.clades[tree.children[node]]
            child_of = np.where(under.any(axis=0), under.argmax(axis=0), -1)
            for _ in range(_REVERSALS // len(under)):
                if not _reverse_best_run(order, child_of, cost):
                    break
        if np.array_equal(order, before):
            break
    return order.tolist()


def _reverse_best_run(order: NDArray[np.int64], child_of: NDArray[np.int64], cost: NDArray[np.float64]) -> bool:
    """Reverse, in place, the run of whole children that gains most. False if none gains."""
    cuts = np.flatnonzero(np.diff(child_of[order], prepend=-1, append=-1))
    left, right = order[cuts - 1], order[cuts % len(order)]
    now = cost[left, right]
    gain = now[:, None] + now - cost[np.ix_(left, left)] - cost[np.ix_(right, right)]
    span = cuts - cuts[:, None]
    gain[(span < 2) | (span == len(order))] = 0
    start, end = cuts[list(np.unravel_index(gain.argmax(), gain.shape))]
    if gain.max() <= 1e-9:
        return False
    order[start:end] = order[start:end][::-1].copy()
    return True

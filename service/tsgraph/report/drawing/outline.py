"""What a drawing of a tree shows, before anything is given a place."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from tsgraph.report.drawing.ordering import tidy_order
from tsgraph.report.drawing.palette import group_colour
from tsgraph.results.groups import Group
from tsgraph.results.view import FitView
from tsgraph.trees.tree import Tree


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
        order = tidy_order(tree, view.fit.distances + np.ptp(view.fit.distances) * ~together)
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

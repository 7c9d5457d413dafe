"""A fit with everything that is known about it. Every drawing, table and export starts from this."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from numpy.typing import NDArray

from tsgraph.diagnose.results import Diagnosis, Parametric, Support
from tsgraph.errors import NotFoundError
from tsgraph.estimate.fit import Fit
from tsgraph.graphs.graph import Graph
from tsgraph.labels.naming import BlockLabel
from tsgraph.results.groups import Group, Grouper, cut


@dataclass(frozen=True, eq=False)
class FitView:
    """A fit, its graph, and what was added to them since.

    Attributes:
        fit_id, graph_id: None for a fit that is not stored.
        graph_name: The stored graph's name, or the file's; None for a graph in memory.
        user_names: The names that a person gave to blocks and clades, by tree node.
        support: The latest support bootstrap of this fit.
        parametric: The latest parametric bootstrap of this fit.
        diagnosis: The latest diagnosis of this graph.
    """

    graph: Graph
    fit: Fit
    fit_id: int | None = None
    graph_name: str | None = None
    user_names: Mapping[int, str] = field(default_factory=dict)
    support: Support | None = None
    parametric: Parametric | None = None
    diagnosis: Diagnosis | None = None
    graph_id: int | None = None

    @property
    def block_names(self) -> list[str]:
        """What to call each block: the name that a person gave it, or else its label."""
        return [self.user_names.get(block, label.label) for block, label in enumerate(self.fit.labels)]

    @property
    def branch_support(self) -> Mapping[int, float]:
        """The support of each inner branch, by its lower node; empty before a support bootstrap."""
        return self.support.branch_support if self.support else {}

    @cached_property
    def labels(self) -> tuple[BlockLabel, ...]:
        """The bff label, words and top nodes of every tree node. The first use reads all the nodes' texts."""
        return self._grouper.tree_labels()

    def label(self, node: int) -> BlockLabel:
        return (self.fit.labels if node < self.fit.k else self.labels)[node]

    def name(self, node: int) -> str:
        """What to call a block or a clade."""
        return self.user_names.get(node) or self.label(node).label

    def groups(self, count: int | None = None, length: float | None = None) -> tuple[Group, ...]:
        """The tree cut into groups, largest first. By default, the overview."""
        return self._grouper.groups(cut(self.fit, count, length))

    def group_name(self, group: Group) -> str:
        """What to call a group: the name that a person gave to the same blocks, or else its label."""
        return group.label.label if group.clade is None else self.user_names.get(group.clade, group.label.label)

    def in_input_order(self, values: NDArray[Any]) -> NDArray[Any]:
        """A copy of an array over the nodes, in the order that the source gave them, if it gave one."""
        return values.copy() if self.graph.input_order is None else values[self.graph.input_order]

    def find_node(self, which: int | str | Iterable[int]) -> int:
        """The tree node meant by a number, a block's name or label, or some blocks ("3,7") and so their clade."""
        tree = self.fit.tree
        if isinstance(which, str) and not re.fullmatch(r"\s*\d+(\s*,\s*\d+)*\s*", which):
            called = [*self.user_names.items(), *enumerate(label.label for label in self.fit.labels)]
            for node, name in called:
                if name.casefold() == which.strip().casefold():
                    return node
            raise NotFoundError(f"No block or clade is called {which!r}. Give its number, as the drawn tree shows it.")
        given = which.split(",") if isinstance(which, str) else which if isinstance(which, Iterable) else [which]
        nodes = [int(node) for node in given]
        if not nodes or not all(0 <= node < tree.size for node in nodes):
            raise NotFoundError(
                f"There is no block or clade {which!r}. "
                f"The blocks are 0 to {tree.k - 1}, and the clades {tree.k} to {tree.root}."
            )
        above = tree.clades[:, tree.clades[nodes].any(axis=0)].all(axis=1)
        return max(*nodes, int(above.argmax()))

    @cached_property
    def _grouper(self) -> Grouper:
        return Grouper(self.graph, self.fit)

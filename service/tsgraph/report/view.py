"""A fit with everything that is known about it. Every drawing, table and export starts from this."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from tsgraph.diagnose.results import Diagnosis, Parametric, Support
from tsgraph.estimate.fit import BlockLabel, Fit
from tsgraph.estimate.groups import Group, Grouper, cut, usual_count
from tsgraph.graphs.graph import Graph


@dataclass(frozen=True, eq=False)
class FitView:
    """A fit, its graph, and what was added to them since.

    Attributes:
        fit_id: None for a fit that is not stored.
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

    def name(self, node: int) -> str:
        """What to call a block or a clade."""
        return self.user_names.get(node) or (self.fit.labels if node < self.fit.k else self.labels)[node].label

    def groups(self, count: int | None = None, length: float | None = None) -> tuple[Group, ...]:
        """The tree cut into groups, largest first. By default, as many as can be told apart by colour."""
        if count is None and length is None:
            count = usual_count(self.fit.k)
        return self._grouper.groups(cut(self.fit, count, length))

    def group_name(self, group: Group) -> str:
        """What to call a group: the name that a person gave to the same blocks, or else its label."""
        return group.label.label if group.clade is None else self.user_names.get(group.clade, group.label.label)

    @cached_property
    def _grouper(self) -> Grouper:
        return Grouper(self.graph, self.fit)

"""The tree type."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Tree:
    """A tree with branch lengths, held from a root.

    Nodes 0..k-1 are the tips; higher ones are internal. Every parent has a higher number than its children, so the
    root is the last node and counting up is a post-order. A branch is named by the node at its lower end.

    Attributes:
        k: The number of tips.
        parent: Each node's parent; -1 for the root.
        raw_length: The length of the branch above each node as estimated, perhaps negative; 0 for the root.
    """

    k: int
    parent: NDArray[np.int64]
    raw_length: NDArray[np.float64]

    @classmethod
    def from_edges(cls, k: int, edges: Iterable[tuple[int, int, float]], root: int | None = None) -> Self:
        """Build a tree from undirected edges, numbering its internal nodes canonically.

        Tips are 0..k-1, and internal nodes any higher numbers. Without `root`, the tree hangs from its display root:
        the internal node whose largest side has the fewest tips, and of two such the one nearer to tip 0.
        """
        neighbours: dict[int, dict[int, float]] = {}
        for a, b, length in edges:
            neighbours.setdefault(int(a), {})[int(b)] = length
            neighbours.setdefault(int(b), {})[int(a)] = length
        if root is None:
            root = _display_root(k, neighbours)
        order, above = _hang(neighbours, root)
        tips, lowest, height = _subtree_counts(k, order, above)
        internal = sorted((v for v in order if v >= k), key=lambda v: (tips[v], height[v], lowest[v]))
        number = {v: v for v in range(k)} | {v: k + i for i, v in enumerate(internal)}
        parent, raw_length = np.full(len(order), -1, dtype=np.int64), np.zeros(len(order))
        for v in order[1:]:
            parent[number[v]], raw_length[number[v]] = number[above[v]], neighbours[v][above[v]]
        return cls(k, parent, raw_length)

    @property
    def size(self) -> int:
        """The number of nodes, tips and internal."""
        return len(self.parent)

    @property
    def root(self) -> int:
        return self.size - 1

    @cached_property
    def length(self) -> NDArray[np.float64]:
        """Branch lengths as drawn and exported: a negative estimate counts as zero."""
        return np.maximum(self.raw_length, 0.0)

    @property
    def edges(self) -> list[tuple[int, int, float]]:
        """Every branch as `(parent, child, length)`."""
        return [(int(self.parent[v]), v, float(self.length[v])) for v in range(self.root)]

    @cached_property
    def children(self) -> list[list[int]]:
        """Each node's children, in rising order."""
        children: list[list[int]] = [[] for _ in range(self.size)]
        for v, above in enumerate(self.parent[:-1].tolist()):
            children[above].append(v)
        return children

    @cached_property
    def clades(self) -> NDArray[np.bool_]:
        """size x k: which tips lie under each node. A tip lies under itself."""
        under = np.eye(self.size, self.k, dtype=bool)
        for v in range(self.root):
            under[self.parent[v]] |= under[v]
        return under

    @cached_property
    def leaf_order(self) -> list[int]:
        """The tips as a drawing meets them, from top to bottom."""
        order, stack = [], [self.root]
        while stack:
            v = stack.pop()
            if v < self.k:
                order.append(v)
            stack.extend(reversed(self.children[v]))
        return order

    def unrooted(self) -> Self:
        """The same tree without a root that only divides a branch in two."""
        if len(self.children[-1]) != 2 or self.k < 3:
            return self
        a, b = self.children[-1]
        edges = [(self.parent[v], v, self.raw_length[v]) for v in range(self.root) if v not in (a, b)]
        return self.from_edges(self.k, [*edges, (a, b, self.raw_length[a] + self.raw_length[b])])

    def distances(self, *, raw: bool = False) -> NDArray[np.float64]:
        """k x k path lengths between the tips. With `raw`, negative lengths count as they are."""
        under = self.clades.astype(np.float64)
        one_way = (under.T * (self.raw_length if raw else self.length)) @ (1 - under)
        return one_way + one_way.T


def _hang(neighbours: dict[int, dict[int, float]], root: int) -> tuple[list[int], dict[int, int]]:
    """The nodes breadth first from `root`, and the node above each."""
    order, above = [root], {root: -1}
    for v in order:
        for w in neighbours[v]:
            if w not in above:
                above[w] = v
                order.append(w)
    return order, above


def _subtree_counts(
    k: int, order: list[int], above: dict[int, int]
) -> tuple[dict[int, int], dict[int, int], dict[int, int]]:
    """Under each node: the number of tips, the lowest tip, and the most steps down to one."""
    tips, lowest, height = {v: int(v < k) for v in order}, {v: v for v in order}, dict.fromkeys(order, 0)
    for v in reversed(order[1:]):
        up = above[v]
        tips[up] += tips[v]
        lowest[up] = min(lowest[up], lowest[v])
        height[up] = max(height[up], height[v] + 1)
    return tips, lowest, height


def _display_root(k: int, neighbours: dict[int, dict[int, float]]) -> int:
    order, above = _hang(neighbours, 0)
    tips, _, _ = _subtree_counts(k, order, above)

    def largest_side(v: int) -> int:
        return max(k - tips[v] if w == above[v] else tips[w] for w in neighbours[v])

    return min((v for v in order if v >= k), key=largest_side)

"""Coarser groups of a fit's blocks, and bff labels for groups and clades."""

from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from tsgraph.compute.arrays import Matrix
from tsgraph.errors import InputError
from tsgraph.estimate.fit import Fit
from tsgraph.graphs.graph import Graph
from tsgraph.labels.naming import BlockLabel, Namer, own_loadings
from tsgraph.trees.cuts import cut_by_length, nested_cuts

OVERVIEW_GROUPS = 12
"""The most groups that a reader can take in, and tell apart by colour."""

OVERVIEW_MODULARITY = 0.95
"""The overview is the coarsest cut with this share of the best modularity: the last few groups are the least stable."""


@dataclass(frozen=True)
class Group:
    """The blocks of one part of a cut tree.

    Attributes:
        blocks: Its blocks, in the order of a drawing.
        size: The number of nodes in them.
        clade: The tree node with just these blocks under it, if there is one.
        label: Its bff label, words and top nodes.
    """

    blocks: tuple[int, ...]
    size: int
    clade: int | None
    label: BlockLabel


class Grouper:
    """Labels any set of a fit's blocks. The texts are read once, when it is made.

    For a set, bff weighs each member by its loading on its own block, and all other fitted nodes are outside.
    """

    def __init__(self, graph: Graph, fit: Fit) -> None:
        self._fit = fit
        kept = np.flatnonzero(fit.blocks >= 0)
        weights = csr_array(
            (own_loadings(fit.blocks, fit.loadings)[kept], (kept, fit.blocks[kept])), shape=fit.loadings.shape
        )
        self._namer = Namer(graph.texts, fit.blocks, weights, graph.names)

    def tree_labels(self) -> tuple[BlockLabel, ...]:
        """A label for every tree node: the blocks' own, then the clades'. Nested clades may share one."""
        return self._fit.labels + self._namer.labels(self._fit.tree.clades[self._fit.k :], apart=False)

    def groups(self, group_of: NDArray[np.int64]) -> tuple[Group, ...]:
        """The groups of a cut, with distinct labels."""
        tree, sizes = self._fit.tree, self._fit.sizes
        sets = group_of == np.arange(group_of.max() + 1)[:, None]
        clade_of = {tree.clades[v].tobytes(): v for v in reversed(range(tree.size))}
        return tuple(
            Group(
                tuple(block for block in tree.leaf_order if members[block]),
                int(sizes[members].sum()),
                clade_of.get(members.tobytes()),
                label,
            )
            for members, label in zip(sets, self._namer.labels(sets, apart=True), strict=True)
        )


def cut(fit: Fit, count: int | None = None, length: float | None = None) -> NDArray[np.int64]:
    """Each block's group, by count, by branch length, or else in the overview. Groups are numbered by falling size."""
    if count is not None and length is not None:
        raise InputError("Give either the number of groups, or the branch length to cut at.")
    if length is not None:
        if not isinstance(length, Real) or not length >= 0:
            raise InputError(f"The branch length cannot be {length!r}: give 0 or more.")
        group_of = cut_by_length(fit.tree, length)
    elif count is None:
        cuts, modularities = nested_cuts(fit.tree, _counts(fit))
        best = modularities[:OVERVIEW_GROUPS].max()
        group_of = cuts[np.argmax(modularities >= best - (1 - OVERVIEW_MODULARITY) * abs(best))]
    elif isinstance(count, Integral) and 1 <= count <= fit.k:
        group_of = nested_cuts(fit.tree, _counts(fit))[0][int(count) - 1]
    else:
        raise InputError(f"The number of groups cannot be {count!r}: give a whole number from 1 to k = {fit.k}.")
    return np.argsort(-np.bincount(group_of, fit.sizes), kind="stable").argsort()[group_of]


def _counts(fit: Fit) -> Matrix:
    """The counts between blocks. A trace of the tree's own rates decides where there are none."""
    counts = fit.block_weights + np.diag(fit.block_weights.diagonal()) if fit.counts is None else fit.counts
    rates = np.outer(fit.sizes, fit.sizes) * np.exp(-np.minimum(fit.tree.distances(), 60)) + 1e-30
    return counts + 1e-9 * (counts.sum() or 1) * rates / rates.sum()

"""Coarser groups of a fit's blocks."""

from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np
from numpy.typing import NDArray

from tsgraph.errors import InputError
from tsgraph.estimate.fit import Fit
from tsgraph.labels.naming import BlockLabel
from tsgraph.trees.cuts import cut_by_length, nested_cuts


@dataclass(frozen=True)
class Group:
    """The blocks of one part of a cut tree.

    Attributes:
        blocks: Its blocks, in the order of a drawing.
        size: The number of nodes in them.
        clade: The tree node with just these blocks under it, if there is one.
        label: Its label, words and top nodes.
    """

    blocks: tuple[int, ...]
    size: int
    clade: int | None
    label: BlockLabel


def cut(fit: Fit, count: int | None = None, length: float | None = None) -> NDArray[np.int64]:
    """Each block's group, by count or by branch length. Groups are numbered by falling size."""
    if length is not None:
        if not isinstance(length, Real) or not length >= 0:
            raise InputError(f"The branch length cannot be {length!r}: give 0 or more.")
        group_of = cut_by_length(fit.tree, length)
    elif isinstance(count, Integral) and 1 <= count <= fit.k:
        group_of = nested_cuts(fit.tree, fit.cut_counts)[0][int(count) - 1]
    else:
        raise InputError(f"The number of groups cannot be {count!r}: give a whole number from 1 to k = {fit.k}.")
    return np.argsort(-np.bincount(group_of, fit.sizes), kind="stable").argsort()[group_of]

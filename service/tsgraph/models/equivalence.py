"""Hierarchical stochastic equivalence: the axiom that rates obey exactly when they come from a tree's distances."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from tsgraph.compute.arrays import Floats
from tsgraph.errors import InputError
from tsgraph.models.tsg import TStochasticGraph
from tsgraph.trees.tree import Tree

TOLERANCE = 1e-7


def hse_violation(rates: Floats, tree: Tree) -> float:
    """How far n x n rates are from hierarchical stochastic equivalence on the shape of `tree`, in O(n³) time.

    The axiom: rates[i, l] / rates[j, l] depends on l only through the node where the paths between i, j and l meet.
    The result is the widest range of the logarithm of that ratio at any one such node.
    """
    distinct = ~np.eye(tree.k, dtype=bool)
    if rates.shape != distinct.shape or not np.allclose(rates, rates.T, atol=0) or (rates[distinct] <= 0).any():
        raise InputError(f"Give a symmetric {tree.k} x {tree.k} matrix of rates, positive off the diagonal.")
    logs = np.log(np.where(distinct, rates, 1.0))
    steps = replace(tree, raw_length=np.ones(tree.size)).distances()
    worst = 0.0
    for i, j in combinations(range(tree.k), 2):
        others = distinct[i] & distinct[j]
        ratio, median = (logs[i] - logs[j])[others], (steps[i] - steps[j])[others]  # its place on the path names it
        worst = max([worst, *(float(np.ptp(ratio[median == node])) for node in np.unique(median))])
    return worst


def is_hse(rates: Floats, tree: Tree) -> bool:
    return hse_violation(rates, tree) <= TOLERANCE


def tsg_from_hse(rates: Floats, tree: Tree) -> TStochasticGraph:
    """The branch lengths, perhaps negative, whose sums along paths are -log(rates)."""
    if (violation := hse_violation(rates, tree)) > TOLERANCE:
        raise InputError(
            f"No lengths on this tree give these rates: log ratios that must agree differ by {violation:.3g}."
        )
    i, j = np.triu_indices(tree.k, 1)
    on_path = (tree.clades[:-1, i] != tree.clades[:-1, j]).T
    length = np.linalg.lstsq(on_path.astype(np.float64), -np.log(rates[i, j]))[0]
    return TStochasticGraph(replace(tree, raw_length=np.append(length, 0.0)))

"""Comparing trees by the splits of the tips that their branches make."""

import numpy as np

from tsgraph.trees.tree import Tree


def branch_splits(tree: Tree) -> dict[int, bytes]:
    """The split made by each inner branch, keyed by the branch's lower node.

    A split is the packed set of tips on the side without tip 0, so it does not depend on the root.
    """
    sides = tree.clades ^ tree.clades[:, :1]
    sizes = sides.sum(axis=1)
    return {v: np.packbits(sides[v]).tobytes() for v in range(tree.k, tree.root) if 1 < sizes[v] < tree.k - 1}


def splits(tree: Tree) -> set[bytes]:
    """The tree's unrooted shape: its splits with two or more tips on each side."""
    return set(branch_splits(tree).values())


def robinson_foulds(a: Tree, b: Tree) -> float:
    """The share of both trees' splits that only one has: 0 for the same shape, 1 for nothing in common."""
    first, second = splits(a), splits(b)
    return len(first ^ second) / max(len(first) + len(second), 1)


def relabel(tree: Tree, new_tip: np.ndarray) -> Tree:
    """The same tree with tip t renamed `new_tip[t]`, hung from its display root."""
    name = np.concatenate([new_tip, np.arange(tree.k, tree.size)])
    return Tree.from_edges(tree.k, ((name[tree.parent[v]], name[v], tree.raw_length[v]) for v in range(tree.root)))

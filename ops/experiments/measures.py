"""The paper's four measures of a recovered hierarchy, and ours of blocks found with too small a k."""

from typing import Any

import numpy as np

from tsgraph.compute.arrays import Indices
from tsgraph.compute.partitions import match_blocks, overlaps
from tsgraph.models.planted import Planted
from tsgraph.trees.splits import relabel, robinson_foulds
from tsgraph.trees.tree import Tree

Scores = dict[str, Any]

RECOVERY = {
    "robinson_foulds": "Robinson-Foulds",
    "exact": "Exact trees",
    "b_error": "Error in B",
    "misplaced": "Misplaced nodes",
}
CLADES = {"clade_overlap": "Overlap with the best clade", "siblings_parted": "Siblings parted"}


def recovery_scores(planted: Planted, blocks: Indices, tree: Tree, *, per_entry: bool) -> Scores:
    """Match the blocks to the true ones, then compare. With `per_entry`, the error in B is divided by k².

    A method that finds too few blocks has the worst Robinson-Foulds distance, and no error in B.
    """
    k = planted.tree.k
    shared = overlaps(blocks, planted.blocks, tree.k, k)
    partner = match_blocks(shared)
    misplaced = 1 - shared[np.arange(tree.k), partner].sum() / len(blocks)
    if tree.k < k:
        return {"robinson_foulds": 1.0, "exact": 0.0, "b_error": np.nan, "misplaced": misplaced}
    matched = relabel(tree, partner)
    distance = robinson_foulds(matched, planted.tree)
    error = np.linalg.norm(np.exp(-matched.distances(raw=True)) - np.exp(-planted.tree.distances()))
    return {
        "robinson_foulds": distance,
        "exact": float(distance == 0),
        "b_error": error / k**2 if per_entry else error,
        "misplaced": misplaced,
    }


def clade_scores(tree: Tree, blocks: Indices, *, keep_blocks: bool) -> Scores:
    """How nearly the blocks of the tree's tips are clades. Tips left out by the fit count against it.

    `clade_overlap` is the mean over tips of their block's best Jaccard overlap with either side of any branch.
    `siblings_parted` is the share of pairs of sibling tips that are not in one block.
    """
    members = (blocks[:, None] == np.unique(blocks[blocks >= 0])).astype(np.float32)
    sides = np.vstack([tree.clades, ~tree.clades]).astype(np.float32)
    both, sizes = sides @ members, members.sum(axis=0)
    best = (both / (sides.sum(axis=1, keepdims=True) + sizes - both)).max(axis=0)
    left = np.flatnonzero(np.diff(tree.parent[: tree.k]) == 0)
    parted = (blocks[left] != blocks[left + 1]) | (blocks[left] < 0)
    scores = {"clade_overlap": float(best @ sizes / tree.k), "siblings_parted": parted.mean()}
    return scores | ({"blocks": blocks.tolist()} if keep_blocks else {})

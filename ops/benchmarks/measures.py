"""Scores of a hierarchy against published labels and held-out edges. docs/benchmarks.md defines them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import minimum_spanning_tree
from sklearn.metrics import adjusted_mutual_info_score

from tsgraph.estimate.tree.likelihood import balance

TRIPLETS = 40_000


@dataclass(frozen=True)
class Found:
    """What a method gives.

    Attributes:
        blocks: The partition that a user gets.
        overview: Its coarse form, if it has one.
        partitions: Makes every partition on offer.
        tips: Each node's tip in a rooted tree.
        parent: That tree, with each parent numbered above its children.
        rates: What its lengths expect between the blocks, if it has lengths.
    """

    blocks: np.ndarray
    overview: np.ndarray
    partitions: Callable[[], list[np.ndarray]]
    tips: np.ndarray
    parent: np.ndarray
    rates: np.ndarray | None = None


def best_partition(found: Found, classes: list[np.ndarray]) -> float:
    partitions = found.partitions()
    levels = [(level >= 0, level[level >= 0]) for level in classes]
    scores = [
        max(adjusted_mutual_info_score(truth, partition[known]) for partition in partitions)
        for known, truth in levels
        if np.ptp(truth)
    ]
    return float(np.mean(scores))


def triplets(found: Found, classes: list[np.ndarray], rng: np.random.Generator) -> float:
    scores = []
    for level in classes:
        by_class = np.argsort(level, kind="stable")[np.sum(level < 0) :]
        a, c = rng.choice(by_class, (2, TRIPLETS))
        b = by_class[rng.integers(*(np.searchsorted(level[by_class], level[a], side) for side in ("left", "right")))]
        a, b, c = found.tips[np.array([a, b, c])[:, (a != b) & (level[a] != level[c])]]
        if len(a):
            inside, outside = _common_ancestors(found.parent, a, b), _common_ancestors(found.parent, a, c)
            scores.append(np.mean((inside < outside) + (inside == outside) / 2))
    return float(np.mean(scores))


def hold_out(matrix: sp.csr_array, rng: np.random.Generator) -> tuple[sp.csr_array, np.ndarray]:
    """The graph less a tenth of its edges, none of a random spanning tree; and the two ends of those."""
    upper = sp.triu(matrix, format="csr")
    upper.data = 1 + rng.random(upper.nnz)
    ends = rng.permutation(np.array((upper - minimum_spanning_tree(upper)).nonzero()), axis=1)[:, : upper.nnz // 10]
    rest = matrix.tolil()
    rest[ends[0], ends[1]] = rest[ends[1], ends[0]] = 0
    return rest.tocsr(), ends


def tree_bits(found: Found, rest: sp.csr_array, ends: np.ndarray) -> float:
    volumes = np.bincount(found.blocks, rest.sum(axis=1))
    lift = balance(found.rates, volumes) / volumes
    u, v = found.blocks[ends]
    return float(np.mean(np.log2(found.rates[u, v] * lift[u] * lift[v] * volumes.sum())))


def _common_ancestors(parent: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    while np.any(a != b):
        a, b = np.where(a < b, parent[a], a), np.where(b < a, parent[b], b)
    return a

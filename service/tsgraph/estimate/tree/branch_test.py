"""Finding the branches that cannot be told from zero, each by its own standard error."""

from math import lgamma

import numpy as np
from numpy.typing import NDArray

from tsgraph.trees.tree import Tree

LEVEL = 0.02
"""About the chance that a false branch is kept."""

BIAS = 0.5
"""The length that misplaced nodes fake, over their share; measured on planted trees."""


def weak_branches(tree: Tree, covariance: NDArray[np.float64], misplaced: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Drop inner branches one at a time, the weakest first, refitting the others after each.

    A branch was chosen as the best of all the ways to divide the branches that meet at its ends, so its bar rises with
    their number: 2.9 standard errors for 2 against 2, 5.2 for 2 against 62, and 10 for 32 against 32.

    Nodes swapped between close blocks make those look like a clade. So a branch is tested not against zero, but
    against half the expected share of `misplaced` nodes in the blocks on its smaller side.
    """
    inner = np.arange(tree.k, tree.root)
    lengths, C = tree.raw_length[inner].copy(), covariance[tree.k :, tree.k :].copy()
    side = tree.clades[inner] ^ (2 * tree.clades[inner].sum(axis=1, keepdims=True) > tree.k)
    bias = BIAS * (side @ misplaced) / side.sum(axis=1)
    node = np.arange(tree.size)
    others = np.array([len(children) - (v == tree.root) for v, children in enumerate(tree.children)])
    log_factorial = np.array([lgamma(count + 1) for count in range(2 * tree.k + 1)])
    weak = np.zeros(tree.size, dtype=bool)
    while True:
        below, above = node[inner], node[tree.parent[inner]]
        a, b = others[below], others[above]
        looks = np.minimum(a, b) * (np.minimum(a, b) - 1) * np.maximum(a + b - 3, 1)
        surprise = log_factorial[a + b] - log_factorial[a] - log_factorial[b] + np.log(looks / LEVEL)
        bar = np.sqrt(2 * surprise - np.log(4 * np.pi * surprise))  # the normal quantile of exp(-surprise)
        # The counts across a branch go as exp(-2 length). On the scale of their root, few or none still say much.
        z = np.expm1(np.minimum(lengths - bias, 30)) / np.sqrt(np.maximum(C.diagonal(), 1e-300))
        failing = ~weak[inner] & (z < bar)
        if not failing.any():
            return weak
        e = int(np.where(failing, z, np.inf).argmin())
        pull = C[e] / max(C[e, e], 1e-300)
        lengths -= pull * lengths[e]
        C -= np.outer(pull, C[e])
        others[above[e]] += a[e] - 1
        node[node == below[e]], weak[inner[e]] = above[e], True

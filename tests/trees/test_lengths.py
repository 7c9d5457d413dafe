import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import nnls

from tsgraph.models.families import multifurcating_tree, random_tree
from tsgraph.trees.lengths import crossing_sums, information, solve_lengths


def design(tree):
    """One row for each pair of tips, with a 1 for each branch on its path."""
    a, b = np.triu_indices(tree.k, 1)
    return (tree.clades[:-1, a] != tree.clades[:-1, b]).T.astype(float), (a, b)


def symmetric(k, seed):
    upper = np.triu(np.random.default_rng(seed).uniform(0, 3, (k, k)), 1)
    return upper + upper.T


@given(st.integers(3, 20), st.integers(0, 10**6))
def test_information_is_the_weighted_normal_matrix(k, seed):
    tree, weights = multifurcating_tree(k, seed), symmetric(k, seed)
    X, pairs = design(tree)
    np.testing.assert_allclose(information(tree, weights), X.T @ (weights[pairs][:, None] * X), atol=1e-9)


@given(st.integers(3, 20), st.integers(0, 10**6))
def test_least_squares_agrees_with_scipy(k, seed):
    tree, distances = random_tree(k, seed), symmetric(k, seed)
    X, pairs = design(tree)
    every = np.ones(tree.root, dtype=bool)
    lengths, _ = solve_lengths(information(tree, np.ones((k, k))), crossing_sums(tree, distances), every, every)
    np.testing.assert_allclose(lengths, nnls(X, distances[pairs])[0], atol=1e-7)

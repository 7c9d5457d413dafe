import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array

from tsgraph.diagnose.bootstrap.misfit import counts_between, misfit
from tsgraph.models.families import multifurcating_tree, random_tree, star_tree


def tree_counts(tree, rng):
    sizes = rng.uniform(5, 30, tree.k)
    return np.outer(sizes, sizes) * np.exp(-tree.distances()) * (1 - np.eye(tree.k))


@given(st.integers(4, 20), st.integers(0, 1000), st.sampled_from([random_tree, multifurcating_tree]))
def test_the_expected_counts_of_a_tree_have_no_misfit(k, seed, family):
    tree = family(k, seed)
    assert misfit(tree_counts(tree, np.random.default_rng(seed)), tree) < 1e-3


def test_the_misfit_is_that_of_a_poisson_regression_on_the_branches():
    from sklearn.linear_model import PoissonRegressor
    from sklearn.metrics import mean_poisson_deviance

    rng = np.random.default_rng(0)
    counts = np.triu(rng.poisson(tree_counts(random_tree(12, 1), rng) / 4))
    tree = star_tree(12)
    a, b = np.triu_indices(12, 1)
    parted, y = (tree.clades[:-1, a] ^ tree.clades[:-1, b]).T.astype(float), counts[a, b]
    mean = PoissonRegressor(alpha=0, fit_intercept=False, solver="newton-cholesky").fit(parted, y).predict(parted)
    assert (y == 0).any()
    expected = np.sqrt(mean_poisson_deviance(y, mean) / y.mean())
    assert misfit((counts + counts.T).astype(float), tree) == pytest.approx(expected, rel=1e-4)


def test_counts_add_both_directions_and_skip_nodes_without_a_block():
    adjacency = csr_array(np.array([[0, 5, 2, 7], [0, 0, 1, 0], [4, 0, 0, 0], [9, 0, 0, 0.0]]))
    assert counts_between(adjacency, np.array([0, 0, 1, -1]), 2).tolist() == [[0, 7], [7, 0]]

import numpy as np
import pytest
import scipy.sparse as sp

from tests.estimate.fitting import poisson_symmetric
from tsgraph.estimate.paper.tsg_dist import tsg_dist
from tsgraph.estimate.paper.vsp import vsp
from tsgraph.estimate.similarity import Links, SharedNeighbours
from tsgraph.models.families import random_tree

TREE = random_tree(4, 5)
BLOCKS = np.repeat(np.arange(4), 40)
THETA = np.random.default_rng(0).uniform(0.5, 1.5, 160)
RATES = np.outer(THETA, THETA) * np.exp(-TREE.distances())[BLOCKS][:, BLOCKS]
Z = np.eye(4)[BLOCKS] * THETA[:, None]
PAIRS = np.triu_indices(4, 1)


@pytest.mark.parametrize("estimator", ["clipped", "positive", "projected"])
def test_each_estimator_is_exact_without_noise(estimator):
    similarity = Links(sp.csr_array(RATES))
    loadings, _ = vsp(similarity, [slice(0, 160)], 4, normalize=False, seed=0)
    loadings = loadings[:, loadings[::40].argmax(axis=1)]
    np.testing.assert_allclose(np.linalg.norm(loadings, axis=0), np.sqrt(160))
    np.testing.assert_allclose(tsg_dist(similarity, loadings, estimator).values, TREE.distances(), atol=1e-3)


def test_the_estimators_follow_their_formulas():
    rng = np.random.default_rng(1)
    A, noisy = poisson_symmetric(RATES, rng), Z + rng.normal(0, 0.05, Z.shape)
    plus = np.maximum(noisy, 0)
    inverse = np.linalg.inv(plus.T @ plus)
    matrices = {
        "clipped": noisy.T @ A @ noisy,
        "positive": plus.T @ A @ plus,
        "projected": 160**2 * inverse @ plus.T @ A @ plus @ inverse,
    }
    for estimator, M in matrices.items():
        M = np.maximum(M, 0) + 3
        expected = -np.log(np.minimum(M / np.sqrt(np.outer(M.diagonal(), M.diagonal())), 1))
        np.testing.assert_allclose(
            tsg_dist(Links(sp.csr_array(A)), noisy, estimator, ridge=3).values, expected, atol=1e-9
        )


def test_the_standard_error_matches_monte_carlo():
    rng = np.random.default_rng(2)
    runs = [tsg_dist(Links(sp.csr_array(poisson_symmetric(RATES, rng))), Z) for _ in range(400)]
    spread, stated = np.std([run.values for run in runs], axis=0), np.mean([run.std_errors for run in runs], axis=0)
    np.testing.assert_allclose(stated[PAIRS], spread[PAIRS], rtol=0.18)  # five standard errors


def test_the_variance_of_shared_neighbours_matches_monte_carlo():
    rng = np.random.default_rng(3)
    operators = [SharedNeighbours(sp.csr_array(rng.poisson(RATES).astype(float)), False) for _ in range(300)]
    spread = np.std([Z.T @ operator.times(Z) for operator in operators], axis=0)
    np.testing.assert_allclose(
        np.sqrt(operators[0].variance(Z))[PAIRS], spread[PAIRS], rtol=0.2
    )  # five standard errors

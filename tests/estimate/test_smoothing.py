import numpy as np
import pytest
from scipy.stats import spearmanr

from tsgraph.estimate.tree.smoothing import smooth_distances


def test_pairs_with_no_edge_are_ordered_by_the_walks_between_them():
    chain = 200 * np.eye(12) + 20 * (np.eye(12, k=1) + np.eye(12, k=-1)) + 0.01
    a, b = np.triu_indices(12, 2)
    assert spearmanr(smooth_distances(chain)[a, b], b - a)[0] > 0.9


@pytest.mark.parametrize("noise", [0, 1])
def test_a_star_is_given_no_groups(noise):
    between = np.triu(2000 + noise * np.random.default_rng(0).normal(0, 45, (10, 10)), 1)
    distances = smooth_distances(between + between.T + 50_000 * np.eye(10))[np.triu_indices(10, 1)]
    assert distances.std() < 0.02 * distances.mean()

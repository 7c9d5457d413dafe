import numpy as np
import pytest
from scipy.stats import gaussian_kde

from tsgraph.diagnose.instability.unimodality import _critical_bandwidth, crowding, dip_p, silverman_p


def two_groups(rng, n=2000, spread=0.3):
    return rng.choice([-1.0, 1.0], n) + rng.normal(0, spread, n)


def test_the_critical_bandwidth_is_where_scipys_density_loses_its_second_mode():
    z = two_groups(np.random.default_rng(0), 300)

    def modes(h):
        slope = np.diff(gaussian_kde(z, h / z.std(ddof=1))(np.linspace(-3, 3, 1000)))
        return np.sum((slope[:-1] > 0) & (slope[1:] <= 0))

    h = _critical_bandwidth(z)
    assert (modes(0.98 * h), modes(1.02 * h)) == (2, 1)


def test_silverman_rejects_two_groups_and_seldom_one():
    rng = np.random.default_rng(1)
    assert silverman_p(two_groups(rng), rng) < 0.01
    p = np.array([silverman_p(rng.normal(size=300), rng) for _ in range(20)])
    assert (p < 0.05).sum() <= 6  # a test of level 0.05 rejects more of 20 with chance 3e-5
    assert p.mean() > 0.2  # over four standard errors under the mean of uniform p-values


@pytest.mark.parametrize("outliers", [[], [500.0], [-80.0] * 8 + [60.0] * 8])
def test_outliers_move_neither_the_dip_nor_the_crowding(outliers):
    rng = np.random.default_rng(2)
    one, two = (np.append(x, outliers) for x in (rng.laplace(size=2000), two_groups(rng)))
    assert dip_p(one) > 0.05
    assert dip_p(two) < 0.001
    assert crowding(one) > 0.9
    assert crowding(two) < 0.1


def test_equal_values_have_one_mode():
    assert silverman_p(np.ones(9), np.random.default_rng(0)) == dip_p(np.ones(9)) == 1

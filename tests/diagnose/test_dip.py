import numpy as np
import pytest

from tsgraph.diagnose.instability.dip import dip, dip_test

SHAPES = {
    "uniform": lambda rng, n: rng.random(n),
    "heavy tails": lambda rng, n: rng.standard_cauchy(n),
    "three groups": lambda rng, n: rng.normal(rng.choice([0, 3, 9], n)),
    "ties": lambda rng, n: rng.poisson(3, n).astype(float),
}


@pytest.fixture
def diptest():
    return pytest.importorskip("diptest", reason="diptest has no wheel for this machine")


@pytest.mark.parametrize("shape", SHAPES)
def test_the_dip_is_that_of_diptest(diptest, shape):
    rng = np.random.default_rng(0)
    for n in [*range(4, 60), 500, 20_000]:
        values = SHAPES[shape](rng, n)
        assert dip(values) == pytest.approx(diptest.dipstat(values, allow_zero=False))


@pytest.mark.parametrize("n", [12, 40, 700, 5000, 50_000])
def test_p_values_are_those_of_diptest(diptest, n):
    """Each comes from a simulated table, and is linear between columns that lie up to 0.2 apart."""
    rng = np.random.default_rng(0)
    for _ in range(20):
        values = rng.random(n)
        assert dip_test(values) == pytest.approx(diptest.diptest(values)[1], rel=0.15, abs=0.005)

"""Random trees for property tests, and a check that draws follow their rates."""

from dataclasses import replace

import numpy as np
from hypothesis import strategies as st
from scipy.stats import chi2

from tsgraph.models.families import random_tree
from tsgraph.models.tsg import TStochasticGraph

seeds = st.integers(0, 2**32 - 1)


@st.composite
def shapes(draw):
    """Binary or multifurcating, with positive lengths."""
    return random_tree(draw(st.integers(3, 12)), draw(seeds), shrunk_below=draw(st.sampled_from([0, 0.5, 0.9])))


@st.composite
def models(draw, negative_inner=False):
    """Branches to tips have either sign, and with `negative_inner` so do the others."""
    tree, rng = draw(shapes()), np.random.default_rng(draw(seeds))
    length = tree.raw_length.copy()
    signed = tree.root if negative_inner else tree.k
    length[:signed] = rng.uniform(-1, 1, signed)
    return TStochasticGraph(replace(tree, raw_length=length))


def assert_same_rates(first, second):
    np.testing.assert_allclose(first.rates(), second.rates(), rtol=1e-7)


def assert_drawn_from(counts, mean, variance):
    """A two-sided chi-squared test at 1e-4. A count without variance must be exact."""
    random = variance > 0
    assert np.array_equal(counts[~random], mean[~random])
    statistic = ((counts - mean)[random] ** 2 / variance[random]).sum()
    assert 5e-5 < chi2.sf(statistic, random.sum()) < 1 - 5e-5


def assert_poisson(graph, rates):
    mean = rates / 2 if graph.directed else np.triu(rates)
    assert_drawn_from(graph.adjacency.toarray(), mean, mean)

"""Random trees for property tests, and a check that draws follow their rates."""

from dataclasses import replace

import numpy as np
from hypothesis import strategies as st
from scipy.stats import chi2, norm, poisson

from tsgraph.models.families import random_tree
from tsgraph.models.tsg import TStochasticGraph

FALSE_ALARM = 1e-6  # the chance that a check fails a correct sampler; a run makes about a hundred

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
    """A two-sided chi-squared test for counts that are nearly normal. A count without variance must be exact."""
    random = variance > 0
    assert np.array_equal(counts[~random], mean[~random])
    statistic = ((counts - mean)[random] ** 2 / variance[random]).sum()
    assert FALSE_ALARM / 2 < chi2.sf(statistic, random.sum()) < 1 - FALSE_ALARM / 2


def assert_poisson(graph, rates):
    """Randomised quantile residuals are exactly normal however small the mean, which Pearson's are not."""
    mean = rates / 2 if graph.directed else np.triu(rates)
    counts = graph.adjacency.toarray()
    assert not counts[mean == 0].any()
    counts, mean = counts[mean > 0], mean[mean > 0]
    within = np.random.default_rng(len(mean)).random(len(mean))
    residuals = norm.ppf(poisson.cdf(counts - 1, mean) + within * poisson.pmf(counts, mean))
    assert_drawn_from(residuals, np.zeros(len(mean)), np.ones(len(mean)))
    assert abs(counts.sum() - mean.sum()) < norm.isf(FALSE_ALARM / 2) * np.sqrt(mean.sum())

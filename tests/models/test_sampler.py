import numpy as np
import pytest
from hypothesis import given

from tests.models.drawing import assert_drawn_from, assert_poisson, models, seeds
from tsgraph import progress
from tsgraph.errors import InputError
from tsgraph.models.blockmodel import Blockmodel
from tsgraph.models.families import balanced_tree, multifurcating_tree, random_tree, star_tree
from tsgraph.models.planted import plant
from tsgraph.models.sampler import likely_pairs, sample_graph, sample_rates
from tsgraph.models.tsg import TStochasticGraph
from tsgraph.trees.tree import Tree


def uneven_blockmodel(n, scale):
    """With nodes left out, a theta of zero, an empty block, and blocks with no edges inside or between."""
    rng = np.random.default_rng(1)
    theta = scale * rng.lognormal(0, 0.7, n)
    theta[0] = 0
    connectivity = np.array([[1, 0.3, 0, 1], [0.3, 0, 2, 1], [0, 2, 0.5, 1], [1, 1, 1, 1]])
    return Blockmodel(rng.integers(-1, 3, n), theta, connectivity)


def caterpillar(k, inner_length):
    parent = np.concatenate([[k], np.arange(k, 2 * k - 1), np.arange(k + 1, 2 * k - 1), [-1]])
    return Tree(k, parent, np.concatenate([np.zeros(k), np.full(k - 2, inner_length), [0.0]]))


@given(models(negative_inner=True), seeds)
def test_poisson_counts_follow_the_rates_of_any_tree(model, seed):
    assert model.expected_edges == pytest.approx(model.rates().sum() / 2)
    model = model.with_expected_edges(100_000)
    assert_poisson(sample_graph(model, seed, directed=seed % 2 == 1), model.rates())


@pytest.mark.parametrize("directed", [False, True])
def test_poisson_counts_follow_the_rates_of_a_blockmodel(directed):
    model = uneven_blockmodel(80, scale=10)
    assert model.expected_edges == pytest.approx(model.rates().sum() / 2)
    assert_poisson(sample_graph(model, 0, directed=directed), model.rates())


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize(
    "model",
    [uneven_blockmodel(150, 0.8), TStochasticGraph(multifurcating_tree(150, 0)).with_expected_edges(6000)],
    ids=["blockmodel", "tree"],
)
def test_bernoulli_edges_have_their_rate_as_their_chance(model, directed):
    chance = np.minimum(model.rates() / 2 if directed else np.triu(model.rates()), 1)
    draws = [sample_graph(model, seed, distribution="bernoulli", directed=directed).adjacency for seed in range(30)]
    assert all(set(draw.data) == {1} for draw in draws)
    counts = sum(draws).toarray()
    assert (counts[chance == 1] == 30).all() and (chance == 1).any()
    # Pooled by tenths of chance: clipping Poisson counts to 1 would fall far short.
    tenth = np.ceil(chance * 10).astype(int).ravel()
    pooled = (np.bincount(tenth, x.ravel()) for x in (counts, 30 * chance, 30 * chance * (1 - chance)))
    assert_drawn_from(*pooled)


@given(models(negative_inner=True))
def test_likely_pairs_are_those_over_the_rate(model):
    i, j, distance = likely_pairs(model.forest, 0.5)
    assert sorted(zip(i, j, strict=True)) == list(zip(*np.nonzero(np.triu(model.rates()) > 0.5), strict=True))
    np.testing.assert_allclose(np.exp(-distance), model.rates()[i, j])


@pytest.mark.parametrize("inner_length", [0.0, 0.7])
def test_a_very_deep_tree_is_sampled_along_its_whole_length(inner_length):
    """At 0.7, exp(-depth) underflows. At 0, a draw that went down a branch at a time would not finish."""
    k = 200_000
    graph = sample_graph(TStochasticGraph(caterpillar(k, inner_length)).with_expected_edges(400_000), 0)
    np.testing.assert_allclose(graph.degrees().reshape(10, -1).mean(axis=1), 4, rtol=0.025)
    edges = graph.adjacency.tocoo()
    expected_span = k / 3 if inner_length == 0 else 1 / (1 - np.exp(-inner_length))
    assert np.average(edges.col - edges.row, weights=edges.data) == pytest.approx(expected_span, rel=0.01)


def test_dense_rates_are_sampled_pair_by_pair():
    rates = uneven_blockmodel(80, scale=10).rates()
    assert_poisson(sample_rates(rates, 0), rates)
    edges = sample_rates(np.full((200, 200), 0.9), 0, distribution="bernoulli").total_weight
    assert edges == pytest.approx(19_900 * 0.9, abs=5 * np.sqrt(19_900 * 0.9 * 0.1))


def test_a_planted_graph_matches_its_truth():
    tree = random_tree(5, 0)
    planted = plant(tree, 103, 4000, theta_sigma=0.8, seed=0)
    assert np.bincount(planted.blocks).tolist() == [21, 21, 21, 20, 20]
    assert (np.diff(planted.blocks) < 0).any()
    assert planted.graph.degrees().mean() == pytest.approx(4000, rel=0.01)
    assert_poisson(planted.graph, Blockmodel(planted.blocks, planted.theta, np.exp(-tree.distances())).rates())


def test_planted_degree_parameters_have_the_spread_asked_for():
    theta = plant(star_tree(2), 20_000, 1, theta_sigma=0.8, seed=0).theta
    assert np.log(theta).std() == pytest.approx(0.8, abs=0.02)  # five standard errors, each 0.8 / sqrt(2 n)


def test_the_seed_decides_the_graph():
    first, again, other = (plant(balanced_tree(4), 200, 10, seed=seed).graph.adjacency for seed in (1, 1, 2))
    assert (first != again).nnz == 0 < (first != other).nnz


def test_a_listener_can_stop_the_draw():
    def stop(stage, _done):
        raise KeyboardInterrupt(stage)

    with progress.listening(stop), pytest.raises(KeyboardInterrupt, match="drawing"):
        plant(star_tree(2), 100, 10, seed=0)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: plant(star_tree(5), 4, 10, seed=0), "5 blocks needs a node"),
        (lambda: plant(star_tree(5), 50, 0, seed=0), "must be above 0"),
        (lambda: plant(star_tree(5), 10**6, 10**6, seed=0), "the limit is"),
        (lambda: plant(star_tree(5), 50, 5, distribution="normal", seed=0), "no distribution"),
        (lambda: TStochasticGraph(star_tree(3, length=np.inf)), "finite length"),
        (lambda: Blockmodel(np.arange(2), np.ones(2), np.array([[1, 2], [0, 1]])), "symmetric"),
        (lambda: Blockmodel(np.arange(3), np.ones(3), np.eye(2)), "from 0 to 1"),
        (lambda: Blockmodel(np.arange(2), -np.ones(2), np.eye(2)), "not negative"),
    ],
)
def test_bad_models_are_refused(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()

"""The parts of the refined method's search for blocks, each against an oracle or a known truth."""

import igraph
import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.special import xlogy
from sklearn.metrics import adjusted_rand_score

from tests.estimate.fitting import network, symmetric
from tsgraph.estimate.blocks.bisection import bisections, stands_out
from tsgraph.estimate.blocks.consensus import consensus_communities
from tsgraph.estimate.blocks.counts import block_counts
from tsgraph.estimate.blocks.louvain import CoarseGraph, louvain
from tsgraph.estimate.blocks.merging import merge_sequence
from tsgraph.estimate.blocks.moves import settle
from tsgraph.estimate.blocks.propagation import Beliefs, count_changes
from tsgraph.models.families import balanced_tree, random_tree, star_tree
from tsgraph.models.planted import plant


def small_world(seed):
    return network(nx.connected_watts_strogatz_graph(1500, 8, 0.1, seed=seed))


@pytest.mark.parametrize("resolution", [1, 5])
def test_louvain_reaches_the_modularity_of_leiden(resolution):
    links = small_world(0)
    oracle = igraph.Graph(n=links.n, edges=np.column_stack(sp.triu(links.matrix).nonzero()))
    found = louvain(CoarseGraph.of(links.matrix, links.degrees), resolution, np.random.default_rng(0))
    leiden = oracle.community_leiden("modularity", resolution=resolution).membership
    assert oracle.modularity(found, resolution=resolution) > 0.98 * oracle.modularity(leiden, resolution=resolution)


def test_a_consensus_repeats_better_than_one_start():
    links = small_world(1)
    graph = CoarseGraph.of(links.matrix, links.degrees)
    rng = np.random.default_rng(0)
    agreed = [adjusted_rand_score(*(consensus_communities(links, 20, rng) for _ in range(2))) for _ in range(3)]
    single = [adjusted_rand_score(*(louvain(graph, 1.0, rng) for _ in range(2))) for _ in range(3)]
    assert np.mean(agreed) > np.mean(single) + 0.05


@pytest.mark.parametrize("shape", [None, 4])
def test_dispersion_is_one_for_a_blockmodel_and_more_for_uneven_nodes(shape):
    rng = np.random.default_rng(0)
    blocks = np.arange(800) % 4
    liking = np.ones((800, 800)) if shape is None else rng.gamma(shape, 1 / shape, (800, 4))[:, blocks]
    A = symmetric(rng.poisson(0.15 * np.exp(-balanced_tree(4).distances())[blocks][:, blocks] * liking * liking.T))
    counts = block_counts((7 * A).astype(np.float32), blocks)
    assert counts.dispersion == pytest.approx(1, abs=0.2) if shape is None else counts.dispersion > 2
    assert counts.unit == pytest.approx(7, rel=0.1)
    Z = np.eye(4)[blocks]
    np.testing.assert_allclose(counts.weights, 7 * Z.T @ A @ Z)


def test_merges_undo_false_divisions_first_and_price_them_by_the_likelihood():
    planted = plant(random_tree(5, 0), 1000, 60, seed=0)
    A = (planted.graph.adjacency + planted.graph.adjacency.T).astype(np.float32)
    halves = planted.blocks + 5 * (np.arange(1000) % 2)
    counts = block_counts(A, halves)
    sizes = np.bincount(halves)
    merges = merge_sequence(counts, sizes, sizes, np.zeros(10, dtype=int))
    assert adjusted_rand_score(merges.after(5)[halves], planted.blocks) == 1
    assert merges.gains[:5].max() < 0 < merges.gains[5:].min()

    def description(steps):
        Z = np.eye(10 - steps)[merges.after(steps)]
        M = Z.T @ counts.weights @ Z / counts.unit
        return xlogy(M, M).sum() / 2 - xlogy(M.sum(0), M.sum(0)).sum() + xlogy(sizes @ Z, sizes @ Z).sum()

    direct = [description(step) - description(step + 1) - (10 - step) for step in range(5, 9)]
    np.testing.assert_allclose(merges.gains[5:], direct, rtol=0.1, atol=10)


@pytest.mark.parametrize("sigma", [0, 1])
def test_a_bisection_stands_out_for_two_blocks_and_not_for_one(sigma):
    def trial(tree, seed):
        planted = plant(tree, 600, 25, theta_sigma=sigma, seed=seed)
        links = network(planted.graph)
        sides = np.zeros(links.n, dtype=bool)
        values = np.zeros(1)
        bisections(links, np.zeros(links.n, dtype=int), np.array([0]), np.random.default_rng(seed), sides, values)
        return stands_out(values, np.array([links.n]))[0], sides.mean()

    two, one = (np.array([trial(star_tree(2, length), seed) for seed in range(10)]) for length in (0.5, 0.0))
    assert two[:, 0].all() and one[:, 0].sum() <= 1
    assert np.abs(two[:, 1] - 0.5).max() < 0.15


def test_moves_mend_a_damaged_partition_and_dissolve_a_block_of_leftovers():
    planted = plant(balanced_tree(8), 1600, 50, seed=0)
    links = network(planted.graph)
    rng = np.random.default_rng(0)
    start = np.where(rng.random(1600) < 0.3, rng.integers(8, size=1600), planted.blocks)
    start[:20] = 8
    for dissolve, k in [(False, 9), (True, 8)]:
        blocks = settle(links, start, block_counts(links.matrix, start), 10, rng, dissolve=dissolve).blocks
        assert len(set(blocks)) == k and adjusted_rand_score(blocks, planted.blocks) > 0.9


def test_the_changes_in_the_counts_are_those_of_counting_again():
    planted = plant(random_tree(4, 0), 3000, 12, seed=0)
    links = network(planted.graph)
    rng = np.random.default_rng(0)
    start = rng.integers(4, size=links.n)
    beliefs = Beliefs.certain(np.where(rng.random(links.n) < 0.3, rng.integers(4, size=links.n), start))
    unsure = rng.random(links.n) < 0.4
    beliefs.best[unsure] = rng.permuted(np.tile(np.arange(4), (unsure.sum(), 1)), axis=1)
    beliefs.chance[unsure] = -np.sort(-rng.dirichlet(np.full(4, 3), unsure.sum()))
    beliefs.code[unsure] = ~beliefs.best[unsure, 0]
    soft, hard = np.zeros((links.n, 4)), np.eye(4)[start]
    np.add.at(soft, (np.arange(links.n)[:, None], beliefs.best), beliefs.chance)
    # With equal affinities the ends of an edge are independent.
    changes = count_changes(links.matrix, beliefs, start, np.ones((4, 4)))
    np.testing.assert_allclose(changes, soft.T @ links.matrix @ soft - hard.T @ links.matrix @ hard, atol=0.05)

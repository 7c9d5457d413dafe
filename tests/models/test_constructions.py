"""The equivalence theorems, in both directions. Each side's rates come from its own definition."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

from tests.models.drawing import assert_poisson, assert_same_rates, models, seeds, shapes
from tsgraph.errors import InputError
from tsgraph.models.bottom_up_process import BottomUpProcess
from tsgraph.models.conditions import negative_edges
from tsgraph.models.equivalence import hse_violation, is_hse, tsg_from_hse
from tsgraph.models.families import balanced_tree
from tsgraph.models.graphical import GaussianTree, GraphicalBlockmodel, GraphicalRDPG
from tsgraph.models.overlapping import OverlappingBlockmodel
from tsgraph.models.paths import node_distances
from tsgraph.models.top_down_process import TopDownProcess
from tsgraph.models.tsg import TStochasticGraph
from tsgraph.trees.newick import parse_newick
from tsgraph.trees.splits import relabel
from tsgraph.trees.tree import Tree

DISASSORTATIVE = TStochasticGraph(parse_newick("((a:1, b:1):-0.5, c:1, d:1);").tree)


def random_gaussian(tree, rng):
    """Any precision matrix with the tree's pattern: partial correlations of either sign, unequal variances."""
    precision = np.zeros((tree.size, tree.size))
    precision[np.arange(tree.root), tree.parent[:-1]] = rng.uniform(0.5, 2, tree.root) * rng.choice([-1, 1], tree.root)
    precision += precision.T
    return GaussianTree(tree, precision + np.diag(np.abs(precision).sum(axis=1) + rng.uniform(0.1, 1, tree.size)))


def random_top_down(tree, rng, expected_edges):
    step = np.zeros(tree.size)
    for v in range(tree.k, tree.size):
        clades = [child for child in tree.children[v] if child >= tree.k]
        step[clades] = rng.dirichlet(np.full(len(clades) + 1, 3))[1:]
    return TopDownProcess(tree, step, rng.uniform(0.5, 2, tree.k), expected_edges)


@given(models(negative_inner=True))
def test_every_tsg_is_a_blockmodel(model):
    assert_same_rates(model.blockmodel(), model)


@given(models())
def test_the_blockmodel_has_full_rank(model):
    assert np.linalg.eigvalsh(model.blockmodel().connectivity)[0] > 1e-6


@pytest.mark.parametrize("construction", [GraphicalBlockmodel, OverlappingBlockmodel, TopDownProcess, BottomUpProcess])
@given(model=models(), seed=seeds)
def test_every_tsg_has_each_construction_from_any_root(construction, model, seed):
    tree = model.tree
    edges = zip(tree.parent[:-1], range(tree.root), tree.raw_length[:-1], strict=True)
    rehung = Tree.from_edges(tree.k, edges, root=tree.k + seed % (tree.size - tree.k))
    assert_same_rates(construction.from_tsg(TStochasticGraph(rehung)), model)


@given(shapes())
def test_distances_give_the_covariance_of_a_graphical_model(tree):
    np.testing.assert_allclose(GaussianTree.from_lengths(tree).covariance, np.exp(-node_distances(tree)))


@given(shapes(), seeds)
def test_every_graphical_blockmodel_is_a_tsg(tree, seed):
    rng = np.random.default_rng(seed)
    model = GraphicalBlockmodel(random_gaussian(tree, rng), rng.uniform(0.2, 3, tree.k))
    assert_same_rates(model.to_tsg(), model)
    assert not len(negative_edges(model.to_tsg().tree))


@given(shapes(), seeds)
def test_the_dot_product_graph_tends_to_a_tsg(tree, seed):
    for gaussian, limit in [
        (GaussianTree.from_lengths(tree), TStochasticGraph(tree)),
        (any_gaussian := random_gaussian(tree, np.random.default_rng(seed)), any_gaussian.to_tsg()),
    ]:
        for dimension in (100, 20_000):
            error = np.abs(GraphicalRDPG.draw(gaussian, dimension, seed).rates() - limit.rates()).max()
            assert 0 < error < 6 / np.sqrt(dimension)


@given(shapes(), seeds)
def test_every_diagonal_overlapping_blockmodel_is_a_tsg(tree, seed):
    rng = np.random.default_rng(seed)
    model = OverlappingBlockmodel(tree, rng.uniform(0.2, 3, tree.k), np.diag(rng.uniform(0.1, 5, tree.size - tree.k)))
    assert_same_rates(model.to_tsg(), model)


def test_a_full_overlapping_blockmodel_is_not_a_tsg():
    tree = balanced_tree(8)
    root = np.random.default_rng(0).random((6, 6))
    model = OverlappingBlockmodel(tree, np.ones(8), root @ root.T)
    assert not is_hse(model.rates(), tree)
    with pytest.raises(InputError, match="diagonal"):
        model.to_tsg()


@given(shapes(), seeds)
def test_every_top_down_process_walks_out_a_tsg(tree, seed):
    process = random_top_down(tree, np.random.default_rng(seed), 50_000)
    assert_same_rates(process.to_tsg(), process)
    assert_poisson(process.sample(seed), process.to_tsg().rates())


@given(shapes(), seeds)
def test_every_symmetric_bottom_up_process_walks_out_a_tsg(tree, seed):
    process = BottomUpProcess.symmetric(tree, np.random.default_rng(seed).uniform(0.3, 3, tree.size), 1e8)
    assert_same_rates(process.to_tsg(), process)
    assert_poisson(process.sample(seed), process.to_tsg().rates())


def test_a_bottom_up_process_that_is_not_symmetric_is_not_a_tsg():
    tree = balanced_tree(8)
    process = BottomUpProcess(tree, np.ones(tree.size), np.arange(1, 9) / 36, 100)
    assert not is_hse(process.rates(), tree)
    with pytest.raises(InputError, match="symmetric"):
        process.to_tsg()


@given(models(negative_inner=True))
def test_the_bottom_up_process_has_negative_branches_too(model):
    process = BottomUpProcess.from_tsg(model)
    assert_same_rates(process, model)
    assert negative_edges(process.to_tsg().tree).tolist() == negative_edges(model.tree).tolist()


@pytest.mark.parametrize("construction", [GraphicalBlockmodel, OverlappingBlockmodel, TopDownProcess])
def test_the_other_constructions_have_no_negative_branches(construction):
    with pytest.raises(InputError, match="length"):
        construction.from_tsg(DISASSORTATIVE)


@given(models(negative_inner=True))
def test_every_tsg_is_hse_and_its_rates_give_its_lengths(model):
    assert is_hse(model.rates(), model.tree)
    shape = replace(model.tree, raw_length=np.zeros(model.tree.size))
    np.testing.assert_allclose(tsg_from_hse(model.rates(), shape).tree.raw_length, model.tree.raw_length, atol=1e-8)


def test_a_disassortative_blockmodel_is_hse_with_a_negative_branch():
    """The paper's example: rates of 1/4 inside two blocks, and 1/2 between them."""
    rates = np.kron([[0.25, 0.5], [0.5, 0.25]], np.ones((2, 2)))
    lengths = tsg_from_hse(rates, DISASSORTATIVE.tree).tree.raw_length
    np.testing.assert_allclose(lengths, np.log([2, 2, 2, 2, 0.5, 1]))


def test_hse_fails_for_a_changed_rate_or_another_tree():
    tree = balanced_tree(8)
    rates = TStochasticGraph(tree).rates()
    assert not is_hse(rates, relabel(tree, np.array([0, 2, 1, 3, 4, 5, 6, 7])))
    rates[0, 7] = rates[7, 0] = 1.5 * rates[0, 7]
    assert hse_violation(rates, tree) == pytest.approx(np.log(1.5))
    with pytest.raises(InputError, match="No lengths"):
        tsg_from_hse(rates, tree)

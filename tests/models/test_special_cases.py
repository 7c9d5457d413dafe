import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.models.drawing import assert_same_rates, models, seeds, shapes
from tsgraph.errors import InputError
from tsgraph.models.conditions import is_binary_until_leaves, is_multilevel_ultrametric, is_ultrametric, negative_edges
from tsgraph.models.families import balanced_tree, star_tree
from tsgraph.models.special_cases import HRG, GeneralisedBTSBM, btsbm, hsbm_that_is_no_tsg, is_hsbm, tsg_that_is_no_hsbm
from tsgraph.models.tsg import TStochasticGraph
from tsgraph.trees.newick import parse_newick
from tsgraph.trees.nj import neighbour_joining
from tsgraph.trees.tree import Tree

FIVE_BLOCKS = parse_newick("((a,b),((c,d),e));").tree
BLOCKS = np.repeat(np.arange(5), 3)


@given(shapes(), seeds)
def test_an_hrg_is_an_ultrametric_tsg_and_back(tree, seed):
    hrg = HRG(tree, np.random.default_rng(seed).uniform(0.01, 1, tree.size - tree.k))
    model = hrg.to_tsg()
    assert_same_rates(model, hrg)
    assert is_ultrametric(model.tree, rooted=True)
    np.testing.assert_allclose(HRG.from_tsg(model).probability, hrg.probability)


@given(models())
def test_uneven_degrees_are_no_hrg(model):
    with pytest.raises(InputError, match="equally far"):
        HRG.from_tsg(model)


@given(seeds)
def test_a_generalised_btsbm_is_ultrametric_and_binary(seed):
    probability = np.random.default_rng(seed).uniform(0.01, 1, FIVE_BLOCKS.size)
    model = GeneralisedBTSBM(FIVE_BLOCKS, probability, BLOCKS)
    tree = model.to_tsg().tree
    assert_same_rates(model.to_tsg(), model)
    assert is_ultrametric(tree, rooted=True) and is_binary_until_leaves(tree)
    assert not is_multilevel_ultrametric(tree)
    sparser_than_parent = np.flatnonzero(probability[:-1] < probability[FIVE_BLOCKS.parent[:-1]])
    assert (negative_edges(tree) - len(BLOCKS)).tolist() == sparser_than_parent.tolist()


@pytest.mark.parametrize(("levels", "negative"), [([0.1, 0.2, 0.4, 0.8], 0), ([0.8, 0.4, 0.2, 0.1], 8)])
def test_a_btsbm_is_multilevel_ultrametric_too(levels, negative):
    model = btsbm(FIVE_BLOCKS, levels, BLOCKS)
    assert model.blockmodel().connectivity[2].tolist() == [levels[level] for level in (0, 0, 3, 2, 1)]
    tree = model.to_tsg().tree
    assert_same_rates(model.to_tsg(), model)
    assert is_ultrametric(tree, rooted=True) and is_binary_until_leaves(tree) and is_multilevel_ultrametric(tree)
    assert len(negative_edges(tree)) == negative


def test_a_star_of_blocks_is_not_binary():
    assert not is_binary_until_leaves(TStochasticGraph.from_blocks(star_tree(5), BLOCKS, np.ones(15)).tree)
    with pytest.raises(InputError, match="two children"):
        GeneralisedBTSBM(star_tree(5), np.ones(6), BLOCKS)


@given(st.integers(4, 20), seeds)
def test_a_dendrogram_is_ultrametric_wherever_it_is_hung(k, seed):
    from scipy.cluster.hierarchy import cophenet, linkage
    from scipy.spatial.distance import squareform

    distances = squareform(cophenet(linkage(np.random.default_rng(seed).random((k, 2)), "average")))
    assert is_ultrametric(neighbour_joining(distances))
    stretch = 0.01 * np.arange(k)
    assert not is_ultrametric(neighbour_joining(distances + stretch + stretch[:, None]))


@pytest.mark.parametrize(
    ("newick", "expected"),
    [
        ("(a:1, b:1, c:1);", True),
        ("(a:1, b:1, c:0.5);", False),
        ("(a:-3, b:-3, c:1);", True),
        ("(a:1, b:2, c:3);", False),
        ("((a:1, b:1):1, c:1.5, d:1.5);", True),
        ("((a:1, b:1):1, c:3, d:3);", False),
        ("((a:1, b:1):-1, c:3, d:3);", True),
        ("(((a:1, b:1):3):0.1, c:1, d:1);", True),
    ],
)
def test_ultrametric_examples(newick, expected):
    assert is_ultrametric(parse_newick(newick).tree) == expected


def test_a_large_tree_is_checked():
    assert is_ultrametric(balanced_tree(2**14)) and not is_ultrametric(balanced_tree(2**14 + 1))


def test_an_ultrametric_balanced_tree_gives_an_hsbm():
    tree = parse_newick("(((a:1,b:1):1,(c:1,d:1):1):1,((e:1,f:1):1,(g:1,h:1):1):1);").tree
    assert is_hsbm(tree, np.exp(-tree.distances())) and not is_hsbm(tree, np.exp(tree.distances()))


def test_a_t_stochastic_graph_need_not_be_an_hsbm_on_any_root():
    tree = tsg_that_is_no_hsbm()
    rooted = [Tree.from_edges(4, tree.edges, root=root) for root in (4, 5)]
    for above, below, length in tree.edges:
        halves = [(6, above, length / 2), (6, below, length / 2)]
        rooted.append(Tree.from_edges(4, [edge for edge in tree.edges if edge[1] != below] + halves, root=6))
    assert not any(is_hsbm(each, np.exp(-tree.distances())) for each in rooted)


def test_an_hsbm_need_not_be_a_t_stochastic_graph():
    tree, connectivity = hsbm_that_is_no_tsg()
    D = -np.log(connectivity)
    *_, second, largest = sorted([D[0, 1] + D[2, 3], D[0, 2] + D[1, 3], D[0, 3] + D[1, 2]])
    assert is_hsbm(tree, connectivity) and largest == pytest.approx(second + 1)  # a tree would make them equal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.models.drawing import seeds
from tsgraph.errors import InputError
from tsgraph.models.families import balanced_tree, family_tree, multifurcating_tree, random_tree, star_tree
from tsgraph.trees.splits import splits

FAMILIES = ["balanced", "random", "star", "multifurcating"]


@given(st.sampled_from(FAMILIES), st.integers(1, 40), seeds)
def test_every_family_gives_an_unrooted_tree(family, k, seed):
    tree = family_tree(family, k, seed)
    assert tree.k == k
    assert (tree.parent[:-1] > np.maximum(np.arange(tree.root), k - 1)).all()
    assert tree.clades[tree.root].all()
    assert all(len(tree.children[v]) >= 2 for v in range(k, tree.root))
    assert len(tree.children[tree.root]) >= min(k, 3)


def test_balanced_tips_are_one_apart_for_each_level():
    expected = [[(i ^ j).bit_length() for j in range(32)] for i in range(32)]
    np.testing.assert_allclose(balanced_tree(32).distances(), expected)


def test_star_tips_are_three_apart():
    np.testing.assert_allclose(star_tree(5).distances(), 3 * (1 - np.eye(5)))


def test_random_trees_have_uniform_splits_and_lengths():
    tree = random_tree(30_000, 0)
    assert tree.size == 2 * tree.k - 2
    quartiles = np.quantile(tree.raw_length[:-1], [0, 0.25, 0.5, 0.75])
    np.testing.assert_allclose(quartiles, [0.1, 0.35, 0.6, 0.85], atol=0.01)
    cherries = (np.bincount(tree.parent[: tree.k]) == 2).sum()
    assert cherries == pytest.approx(tree.k / 3, rel=0.02)  # the mean under uniform splits


def test_multifurcating_trees_lose_their_short_inner_branches_only():
    tree = multifurcating_tree(500, 0)
    assert tree.raw_length[tree.k : -1].min() >= 0.5 > tree.raw_length[: tree.k].min()
    assert splits(tree) < splits(random_tree(500, 0))


@pytest.mark.parametrize(("family", "k", "message"), [("bushy", 4, "no family 'bushy'"), ("random", 0, "one tip")])
def test_bad_requests(family, k, message):
    with pytest.raises(InputError, match=message):
        family_tree(family, k, 0)

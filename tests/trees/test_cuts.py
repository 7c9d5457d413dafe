from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tsgraph.models.families import balanced_tree, family_tree
from tsgraph.trees.cuts import cut_by_count, cut_by_length
from tsgraph.trees.tree import Tree


@pytest.mark.parametrize("count", [1, 2, 4, 8, 16])
def test_a_balanced_tree_is_cut_into_its_levels(count):
    assert cut_by_count(balanced_tree(16), count).tolist() == (np.arange(16) // (16 // count)).tolist()


def test_the_longest_branch_does_not_split_off_its_tip():
    tree = balanced_tree(16)
    lengths = tree.raw_length.copy()
    lengths[3] = 4.0
    assert np.bincount(cut_by_count(Tree(16, tree.parent, lengths), 2)).tolist() == [8, 8]


@given(st.sampled_from(["random", "multifurcating", "star"]), st.integers(3, 12), st.integers(0, 99))
def test_cuts_are_nested_and_their_groups_connected(family, k, seed):
    tree = family_tree(family, k, seed)
    cuts = [cut_by_count(tree, count) for count in range(1, k + 1)]
    for count, (coarse, fine) in enumerate(pairwise(cuts), start=2):
        assert len(set(fine)) == len(set(zip(coarse, fine, strict=True))) == count
        under = tree.clades @ np.eye(count)[fine]
        groups_using_a_branch = ((under > 0) & (under < np.bincount(fine))).sum(axis=1)
        assert groups_using_a_branch.max() <= 1


@pytest.mark.parametrize(
    ("length", "groups"), [(0.0, [0, 0, 1, 2, 2]), (0.2, [0, 0, 0, 1, 1]), (0.69, [0, 0, 0, 1, 1]), (0.7, [0] * 5)]
)
def test_cut_by_length_removes_the_longer_inner_branches(length, groups):
    tree = Tree.from_edges(5, [(5, 0, 9), (5, 1, 1), (5, 6, 0.2), (6, 2, 1), (6, 7, 0.7), (7, 3, 1), (7, 4, 1)])
    assert cut_by_length(tree, length).tolist() == groups

import numpy as np
import pytest
import skbio
from hypothesis import given
from hypothesis import strategies as st

from tsgraph.errors import InputError
from tsgraph.models.families import multifurcating_tree, random_tree
from tsgraph.trees.lengths import with_lengths
from tsgraph.trees.nj import neighbour_joining, sparse_nj
from tsgraph.trees.splits import relabel, robinson_foulds, splits
from tsgraph.trees.tree import Tree

sizes, seeds = st.integers(3, 40), st.integers(0, 10**6)


@given(sizes, seeds)
def test_agrees_with_scikit_bio_on_noisy_distances(k, seed):
    noise = np.triu(np.random.default_rng(seed).uniform(0, 1, (k, k)), 1)
    D = random_tree(k, seed).distances() + noise + noise.T
    ids = [str(tip) for tip in range(k)]
    theirs = skbio.tree.nj(skbio.DistanceMatrix(D, ids), neg_as_zero=False)
    paths = [[theirs.find(a).distance(theirs.find(b)) for b in ids] for a in ids]
    np.testing.assert_allclose(neighbour_joining(D).distances(raw=True), paths, atol=1e-8)


@given(st.sampled_from([random_tree, multifurcating_tree]), sizes, seeds)
def test_recovers_a_tree_from_its_own_distances(family, k, seed):
    truth = relabel(family(k, seed), np.random.default_rng(seed).permutation(k))
    found, _ = sparse_nj(truth.distances(), cutoff=1e-9)
    assert splits(found) == splits(truth)
    np.testing.assert_allclose(found.distances(), truth.distances(), atol=1e-9)


@given(sizes, seeds)
def test_a_block_on_an_internal_node_stays_a_tip_of_length_zero(k, seed):
    shape = multifurcating_tree(k, seed)
    lengths = shape.raw_length[:-1].copy()
    lengths[seed % k] = 0
    truth = with_lengths(shape, lengths)
    found, _ = sparse_nj(truth.distances(), cutoff=1e-9)
    assert (found.k, found.length[seed % k], splits(found)) == (k, 0, splits(truth))
    np.testing.assert_allclose(found.distances(), truth.distances(), atol=1e-9)


def test_a_negative_length_is_kept_raw_and_shown_as_zero():
    tree = neighbour_joining([[0, 1, 1], [1, 0, 4], [1, 4, 0]])
    assert tree.raw_length[0] == -1
    assert tree.edges == [(3, 0, 0.0), (3, 1, 2.0), (3, 2, 2.0)]


def test_one_and_two_tips():
    assert neighbour_joining([[0]]).edges == [(1, 0, 0.0)]
    assert sparse_nj([[0, 3], [3, 0]], 0.1)[0].edges == [(2, 0, 1.5), (2, 1, 1.5)]


@pytest.mark.parametrize("distances", [[[0, 1]], [[0, 1], [2, 0]], [[0, np.inf], [np.inf, 0]]])
def test_refuses_what_is_no_distance_matrix(distances):
    with pytest.raises(InputError):
        neighbour_joining(distances)


def test_numbering_does_not_depend_on_how_the_edges_are_given():
    tree = random_tree(12, 3)
    renamed = [(c if c < 12 else 100 - c, 100 - p, length) for p, c, length in reversed(tree.edges)]
    assert Tree.from_edges(12, renamed).edges == Tree.from_edges(12, tree.edges).edges


def test_robinson_foulds_counts_the_splits_that_differ():
    caterpillar = Tree.from_edges(5, [(5, 0, 1), (5, 1, 1), (5, 6, 1), (6, 2, 1), (6, 7, 1), (7, 3, 1), (7, 4, 1)])
    assert robinson_foulds(caterpillar, relabel(caterpillar, np.array([1, 0, 2, 4, 3]))) == 0
    assert robinson_foulds(caterpillar, relabel(caterpillar, np.array([0, 2, 1, 3, 4]))) == 0.5

"""The geometry that the page and the figures share."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.report.shapes import caterpillar, random_tree, star, two_far_halves, view_of
from tsgraph.report.drawing.layout import unrooted
from tsgraph.report.drawing.lettering import width
from tsgraph.report.drawing.outline import Outline, order_tips
from tsgraph.report.drawing.scene import draw_rectangular, draw_unrooted
from tsgraph.trees.nj import contract

SHAPES = {
    "two": star(2),
    "star": star(64),
    "caterpillar": caterpillar(60),
    "far halves": two_far_halves(30),
    "half zero": random_tree(80, zeros=0.5),
    "k=500": random_tree(500),
}


def crossings(starts, ends):
    """The number of pairs of segments of which each has its ends on both sides of the other."""
    across = (ends - starts).conj()[:, None]
    straddles = ((starts - starts[:, None]) * across).imag * ((ends - starts[:, None]) * across).imag < -1e-14
    return (straddles & straddles.T).sum() // 2


def check_layout(tree):
    angles = np.zeros(tree.k)
    angles[tree.leaf_order] = np.linspace(0, 2 * np.pi, tree.k, endpoint=False)
    points, scale = unrooted(tree, angles)
    above = points[tree.parent[:-1]]
    assert np.allclose(np.abs(points[:-1] - above), scale * tree.length[:-1])
    assert np.abs(points).max() < 1
    assert crossings(np.append(above, points[: tree.k]), np.append(points[:-1], np.exp(1j * angles))) == 0
    return points


def test_the_crossing_count_sees_a_crossing():
    assert crossings(np.array([0, 1j, 5]), np.array([1 + 1j, 1, 6])) == 1


@given(st.integers(2, 60), st.integers(0, 1000), st.sampled_from([0, 0.3, 0.9]))
def test_lengths_are_true_and_nothing_crosses(k, seed, zeros):
    check_layout(random_tree(k, seed, zeros))


@given(st.integers(2, 40), st.integers(0, 1000))
def test_the_order_of_tips_keeps_clades_together_and_costs_no_more(k, seed):
    tree = random_tree(k, seed, zeros=0.4)
    tree = contract(tree, tree.length == 0)
    cost = np.random.default_rng(seed).random((k, k))
    cost += cost.T
    order = order_tips(tree, cost)
    assert sorted(order) == list(range(k))
    assert all(np.ptp(np.flatnonzero(clade[order])) == clade.sum() - 1 for clade in tree.clades)
    assert cost[order, np.roll(order, 1)].sum() <= cost[tree.leaf_order, np.roll(tree.leaf_order, 1)].sum() + 1e-9


def test_the_order_of_tips_finds_a_hidden_circle():
    places = np.exp(2j * np.pi * np.random.default_rng(0).permutation(20) / 20)
    order = order_tips(star(20), np.abs(places - places[:, None]))
    assert np.allclose(np.abs(np.diff(places[order])), 2 * np.sin(np.pi / 20))


@pytest.mark.parametrize("tree", SHAPES.values(), ids=SHAPES)
def test_awkward_trees_are_true_and_fill_the_ring(tree):
    assert np.abs(check_layout(tree)).max() > 0.9


@pytest.mark.parametrize("draw", [draw_unrooted, draw_rectangular])
@pytest.mark.parametrize("tree", SHAPES.values(), ids=SHAPES)
def test_the_scale_bar_measures_the_branches_and_labels_have_room(tree, draw):
    drawing = draw(Outline.of(view_of(tree)))
    bar = drawing.scale_bar
    drawn = [abs(branch[-1] - branch[-2]) for branch in drawing.branches]
    assert np.allclose(np.array(drawn) * bar.length / bar.pixels, tree.length[:-1])
    assert all(abs(a.at - b.at) > max(a.size, b.size) for a, b in combinations(drawing.labels, 2))
    assert all(width(label.text, label.size) <= label.room + 1e-6 for label in drawing.labels)


@pytest.mark.parametrize("tree", [star(1, 0), star(9, 0)], ids=["k=1", "all zero"])
def test_a_tree_without_length_has_labels_and_no_scale(tree):
    drawing = draw_unrooted(Outline.of(view_of(tree)))
    assert drawing.scale_bar is None
    assert len({label.at for label in drawing.labels}) == tree.k


def test_a_star_is_not_coloured_as_if_it_had_clades():
    assert len(set(Outline.of(view_of(star(30))).group_of)) == 1


def test_a_clade_has_its_groups_colour_and_the_branch_between_groups_has_none():
    outline = Outline.of(view_of(random_tree(40)))
    tree = outline.tree
    for node in (v for v in range(tree.root) if len(tree.children[v]) != 1):  # no fit has a node with one child
        below = {outline.group_of[block] for block in np.flatnonzero(tree.clades[node])}
        assert {outline.group_of[node]} == (below if len(below) == 1 else {-1})


@pytest.mark.parametrize("seed", range(3))
def test_a_bands_name_keeps_to_its_own_band(seed):
    bands = draw_rectangular(Outline.of(view_of(random_tree(60, seed)))).bands
    assert sum(bool(band.name) for band in bands) >= 3
    assert all(width(band.name, band.size) < abs(band.line[-1] - band.line[0]) for band in bands)


def test_a_level_of_one_clade_has_its_groups_for_tips_at_their_mean_depth():
    view = view_of(random_tree(90))
    tree, top = view.fit.tree, view.level(1)[0]
    outline, tips = Outline.of(view, 2, top), view.clades_under(top, 2)
    assert outline.names == [view.name(tip) for tip in tips] and sum(outline.sizes) == view.sizes[top]
    expected = tree.distances()[np.ix_(tree.clades[tips[0]], tree.clades[tips[1]])].mean()
    assert outline.tree.distances()[0, 1] == pytest.approx(expected)


@pytest.mark.parametrize("draw", [draw_unrooted, draw_rectangular])
def test_every_name_that_a_person_gave_is_drawn(draw):
    tree = random_tree(20)
    names = {node: f"mine, {node}" for node in range(0, tree.size, 2)}
    drawing = draw(Outline.of(view_of(tree, user_names=names)))
    assert set(names.values()) <= {label.text for label in drawing.labels} | {band.name for band in drawing.bands}

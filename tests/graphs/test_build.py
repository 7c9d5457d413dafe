import numpy as np
import pytest

from tsgraph.errors import InputError
from tsgraph.graphs.build import graph_from_arrays


@pytest.mark.parametrize(
    "ordered", [["-1", "2", "10", "9007199254740993"], ["B", "a", "é"], ["007", "07", "7", "10", "1a", "b"]]
)
def test_whole_numbers_sort_by_value_and_other_names_by_code_point(ordered):
    names = ordered[::-1]
    graph = graph_from_arrays(names, [0], [1], directed=True, text=[f"about {name}" for name in names])
    assert graph.names.to_list() == ordered
    assert graph.names.gather(graph.input_order).to_list() == names
    assert graph.texts.to_list() == [f"about {name}" for name in ordered]


def test_an_undirected_pair_is_held_once_and_zeros_are_only_counted():
    graph = graph_from_arrays(3, [1, 0, 2, 2], [0, 1, 2, 0], [1, 2, 4, 0], directed=False)
    assert graph.adjacency.toarray().tolist() == [[0, 3, 0], [0, 0, 0], [0, 0, 4]]
    assert (graph.records, graph.adjacency.nnz, graph.adjacency.indices.dtype) == (4, 2, np.int32)


def test_repeated_weights_sum_to_the_same_bits_in_any_order():
    random = np.random.default_rng(0)
    sources, targets = random.integers(0, 12, (2, 900))
    weights = random.lognormal(0, 6, 900)
    expected = np.zeros((12, 12))
    np.add.at(expected, (sources, targets), weights)
    sums = [
        graph_from_arrays(12, sources[order], targets[order], weights[order], directed=True).adjacency.toarray()
        for order in (random.permutation(900) for _ in range(4))
    ]
    assert all(np.array_equal(other, sums[0]) for other in sums[1:])
    np.testing.assert_allclose(sums[0], expected, rtol=1e-13)


@pytest.mark.parametrize(
    ("names", "target", "weight", "cause"),
    [(["a", "a"], 1, 1, "Two nodes"), (2, -1, 1, "outside"), (2, 1, -1, "negative"), (2, 1, np.nan, "finite")],
)
def test_bad_arrays_are_refused(names, target, weight, cause):
    with pytest.raises(InputError, match=cause):
        graph_from_arrays(names, [0], [target], [weight], directed=True)

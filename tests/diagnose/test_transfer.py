import numpy as np
import pytest

from tests.report.shapes import random_tree
from tsgraph.diagnose.bootstrap.transfer import transfer
from tsgraph.trees.splits import branch_splits, splits


@pytest.mark.parametrize("seed", range(4))
def test_with_blocks_of_one_node_it_is_the_published_index(seed):
    k = 14
    tree, other = random_tree(k, seed), random_tree(k, seed + 1)
    branches = branch_splits(tree)
    expected = []
    for branch in branches:
        side = set(np.flatnonzero(tree.clades[branch]))
        differing = [len(side ^ set(np.flatnonzero(clade))) for clade in other.clades]
        distance = min(min(count, k - count) for count in differing)
        expected.append(1 - distance / (min(len(side), k - len(side)) - 1))
    found, _ = transfer(tree.clades[list(branches)], other.clades, np.ones(k, dtype=np.int64))
    assert found == pytest.approx(expected)
    assert (found == 1).tolist() == [split in splits(other) for split in branches.values()]


def test_a_small_block_that_wanders_costs_little_and_is_the_one_counted():
    side = np.arange(8)[None] < 4
    replicate = np.vstack([np.eye(8, dtype=bool), np.arange(8) >= 3])
    for size, support, crossings in ((10, 1 - 10 / 210, 1), (100, 1 - 100 / 300, 0)):
        found, crossed = transfer(side, replicate, np.array([100, 100, 100, size, 100, 100, 100, 100]))
        assert found == pytest.approx([support])
        assert crossed.tolist() == [0, 0, 0, crossings, 0, 0, 0, 0]

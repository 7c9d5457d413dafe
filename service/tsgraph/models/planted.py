"""Graphs with a known hierarchy of blocks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tsgraph.compute.arrays import Floats
from tsgraph.errors import InputError
from tsgraph.graphs.graph import Graph
from tsgraph.models.forest import Seed
from tsgraph.models.options import Distribution
from tsgraph.models.sampler import require_room, sample_graph
from tsgraph.models.tsg import TStochasticGraph
from tsgraph.trees.tree import Tree


@dataclass(frozen=True, eq=False)
class Planted:
    """A simulated graph and its truth. Arrays over nodes follow the graph's canonical order.

    Attributes:
        graph: What was drawn.
        blocks: Each node's block, a tip of `tree`.
        tree: The tree over the blocks.
        theta: Each node's degree parameter: two nodes have the rate theta theta' exp(-distance of their blocks).
    """

    graph: Graph
    blocks: NDArray[np.int32]
    tree: Tree
    theta: Floats


def plant(
    tree: Tree,
    nodes: int | Sequence[int] | NDArray[np.integer],
    degree: float,
    *,
    theta_sigma: float = 0.0,
    directed: bool = False,
    distribution: Distribution = "poisson",
    seed: Seed,
) -> Planted:
    """Draw a T-stochastic graph whose blocks are the tips of `tree`. A node's id says nothing of its block.

    Args:
        tree: The tree over the blocks.
        nodes: The number of nodes, shared evenly between the blocks; or each block's size.
        degree: The expected mean degree, in and out together: there are about n x degree / 2 edges. A Bernoulli
            graph falls short of it where rates are over 1.
        theta_sigma: The standard deviation of log theta, which is normal. 0 gives all nodes the same theta.
        directed: Whether each direction of a pair is drawn by itself.
        distribution: "poisson" or "bernoulli".
        seed: The same seed gives the same graph.

    >>> from tsgraph.models.families import balanced_tree
    >>> np.bincount(plant(balanced_tree(4), 200, 10, seed=0).blocks).tolist()
    [50, 50, 50, 50]
    """
    sizes = np.asarray(nodes)
    if sizes.ndim == 0:
        sizes = sizes // tree.k + (np.arange(tree.k) < sizes % tree.k)
    n = int(sizes.sum())
    if len(sizes) != tree.k or sizes.min() < 1:
        raise InputError(f"Each of the tree's {tree.k:,} blocks needs a node, and there are {n:,} nodes in all.")
    if not 0 < degree < np.inf:
        raise InputError(f"The mean degree must be above 0, not {degree}.")
    require_room(n, n * degree / 2)
    rng = np.random.default_rng(seed)
    blocks = rng.permutation(np.repeat(np.arange(tree.k, dtype=np.int32), sizes))
    model = TStochasticGraph.from_blocks(tree, blocks, rng.lognormal(0.0, theta_sigma, n))
    model = model.with_expected_edges(n * degree / 2)
    graph = sample_graph(model, rng, distribution=distribution, directed=directed)
    return Planted(graph, blocks, tree, np.exp(-model.tree.raw_length[:n]))

"""What each study simulates, and how a method is run and scored on it."""

import time
import zlib
from dataclasses import dataclass
from typing import cast

import numpy as np

from ops.experiments.measures import Scores, clade_scores, recovery_scores
from tsgraph.compute.arrays import Indices
from tsgraph.diagnose.top_down import Method, top_down
from tsgraph.estimate.options import FitOptions
from tsgraph.estimate.synthesis import synthesis
from tsgraph.graphs.graph import Graph
from tsgraph.models.families import family_tree
from tsgraph.models.planted import plant
from tsgraph.models.sampler import sample_graph
from tsgraph.models.tsg import TStochasticGraph
from tsgraph.trees.tree import Tree

METHODS = {
    "refined": "synthesis, default",
    "paper": "synthesis, paper",
    "sign": "HCD-Sign",
    "spec": "HCD-Spec",
    "laplacian": "Laplacian split",
}
SYNTHESES = ("refined", "paper")
NODES_PER_BLOCK = 200
TIPS = 2048


@dataclass(frozen=True)
class Study:
    """A family of trees, tried at several values of either k or the mean degree while the other stays `fixed`.

    With `too_small_k` the tree's tips are the graph's nodes, and k is only what the method is asked for.
    """

    title: str
    family: str
    varies: str
    values: tuple[int, ...]
    fixed: int
    too_small_k: bool = False

    @property
    def methods(self) -> tuple[str, ...]:
        return SYNTHESES if self.too_small_k else tuple(METHODS)

    def timed_run(self, value: int, method: str, replicate: int) -> Scores:
        start = time.process_time()
        return self.run(value, method, replicate) | {"cpu_seconds": time.process_time() - start}

    def run(self, value: int, method: str, replicate: int) -> Scores:
        """One trial. Every method meets the same graph, and every value the same tree where its size allows."""
        k, degree = (value, self.fixed) if self.varies == "k" else (self.fixed, value)
        rng = np.random.default_rng([zlib.crc32(self.family.encode()), replicate])
        if self.too_small_k:
            tree = family_tree(self.family, TIPS, rng)
            return clade_scores(tree, _blocks_of_tips(tree, degree, k, method, rng), keep_blocks=replicate == 0)
        tree = family_tree(self.family, k, rng)
        planted = plant(tree, rng.multinomial(NODES_PER_BLOCK * k, np.full(k, 1 / k)), degree, seed=rng)
        blocks, found = _estimate(planted.graph, k, method, contract=self.family in ("star", "multifurcating"))
        return recovery_scores(planted, blocks, found, per_entry=self.family == "star")


STUDIES = {
    "balanced": Study("Balanced binary tree, k = 32", "balanced", "degree", (10, 20, 30, 50, 70), 32),
    "random": Study("Random binary tree, k = 32", "random", "degree", (10, 20, 30, 50, 70), 32),
    "star": Study("Star, degree 50", "star", "k", (4, 8, 16, 32, 64), 50),
    "multifurcating": Study("Random multifurcating tree, k = 16", "multifurcating", "degree", (20, 50, 100, 200), 16),
    "small-k-balanced": Study("Balanced tree of 2,048 nodes, k = 8", "balanced", "degree", (20, 50, 100), 8, True),
    "small-k-random": Study(
        "Random tree of 2,048 nodes, degree 100", "random", "k", (4, 8, 16, 32, 64, 128), 100, True
    ),
}


def _estimate(graph: Graph, k: int, method: str, *, contract: bool) -> tuple[Indices, Tree]:
    if method in SYNTHESES:
        fit = synthesis(graph, FitOptions.checked(k=k, method=method, cutoff="auto" if contract else None))
        return fit.blocks.astype(np.int64), fit.tree
    split = top_down(graph, k, cast(Method, method))
    return split.blocks.astype(np.int64), split.tree


def _blocks_of_tips(tree: Tree, degree: int, k: int, method: str, rng: np.random.Generator) -> Indices:
    """The graph's ids are shuffled, so that no method can gain from the order of the tips."""
    tip_of_node = rng.permutation(tree.k)
    order = np.append(tip_of_node, np.arange(tree.k, tree.size))
    model = TStochasticGraph(Tree(tree.k, tree.parent[order], tree.raw_length[order]))
    graph = sample_graph(model.with_expected_edges(tree.k * degree / 2), rng)
    return _estimate(graph, k, method, contract=False)[0][np.argsort(tip_of_node)]

"""Accuracy on labelled public networks, beside the peers, with no options and no hint of the number of classes.

    ops/benchmark real FOLDER... [--methods tsgraph paper leiden paris infomap] [--weights]

Each folder holds edges.csv.gz (source, target and perhaps weight) and nodes.csv.gz (id, and label or path).
"""

import argparse
import random
from functools import partial
from itertools import combinations
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from sklearn.metrics import adjusted_rand_score

import tsgraph
from ops.benchmarks import networks
from ops.benchmarks.measures import Found, best_partition, hold_out, tree_bits, triplets
from ops.benchmarks.tables import print_table

COUNTS = np.unique(np.round(1.3 ** np.arange(2, 26)).astype(int)).tolist()
RESOLUTIONS = (0.1, 0.25, 0.5, 2, 4, 8)
MEASURES = ("k", "best", "triplets", "tree_bits", "repeat", "top_repeat")


def synthesis(matrix: sp.csr_array, seed: int, **options: object) -> Found:
    fit = tsgraph.synthesis(matrix, seed=seed, **options)

    def cuts() -> list[np.ndarray]:
        return [fit.blocks, *(fit.cut(count).groups for count in COUNTS if count < fit.k)]

    return Found(fit.blocks, fit.cut().groups, cuts, fit.blocks, fit.tree.parent, np.exp(-fit.tree.distances()))


def leiden(matrix: sp.csr_array, seed: int) -> Found:
    import igraph

    random.seed(seed)
    upper = sp.triu(matrix).tocoo()
    graph = igraph.Graph(n=matrix.shape[0], edges=np.column_stack(upper.coords))

    def at(resolution: float) -> np.ndarray:
        return np.array(graph.community_leiden("modularity", upper.data, resolution).membership)

    blocks = at(1)
    return Found(blocks, blocks, lambda: [blocks, *map(at, RESOLUTIONS)], blocks, _parents([blocks]))


def paris(matrix: sp.csr_array, _seed: int) -> Found:
    from sknetwork.clustering import get_modularity
    from sknetwork.hierarchy import Paris, cut_straight

    n, graph = matrix.shape[0], sp.csr_matrix(matrix)
    dendrogram = Paris().fit_predict(graph)
    parent = np.full(2 * n - 1, -1)
    parent[dendrogram[:, :2].astype(int)] = n + np.arange(n - 1)[:, None]
    cuts = [cut_straight(dendrogram, count) for count in COUNTS if count < n / 2]
    blocks = max(cuts, key=partial(get_modularity, graph))
    return Found(blocks, blocks, lambda: cuts, np.arange(n), parent)


def infomap(matrix: sp.csr_array, seed: int) -> Found:
    from infomap import Infomap

    upper = sp.triu(matrix).tocoo()
    solver = Infomap(silent=True, seed=seed + 1)
    solver.add_links(zip(upper.row.tolist(), upper.col.tolist(), upper.data.tolist(), strict=True))
    paths = np.array([path for _, path in sorted(solver.run().multilevel_modules().items())])
    levels = [np.unique(level, return_inverse=True)[1] for level in paths.T[::-1]]
    return Found(levels[-1], levels[-1], lambda: levels, levels[0], _parents(levels))


def _parents(levels: list[np.ndarray]) -> np.ndarray:
    """The tree of nested partitions, the finest first."""
    parent: list[int] = []
    for fine, coarse in zip(levels, [*levels[1:], 0 * levels[0]], strict=True):
        above = np.zeros(fine.max() + 1, dtype=int)
        above[fine] = coarse
        parent += (len(parent) + len(above) + above).tolist()
    return np.array([*parent, -1])


METHODS = {
    "tsgraph": synthesis,
    "paper": partial(synthesis, method="paper", normalize=True, estimator="positive", cutoff=None),
    "leiden": leiden,
    "paris": paris,
    "infomap": infomap,
}


def score(network: networks.LabelledNetwork, method: str, seeds: range, weights: bool) -> list[float]:
    """Each run has its own seed and its own numbering of the nodes."""
    rows, blocks, overviews = [], [], []
    for seed in seeds:
        rng = np.random.default_rng(seed)
        order = rng.permutation(network.matrix.shape[0])
        shuffled = network.renumbered(order)
        found = METHODS[method](shuffled.matrix, seed)
        bits = np.nan
        if found.rates is not None and not weights:
            rest, ends = hold_out(shuffled.matrix, rng)
            bits = tree_bits(METHODS[method](rest, seed), rest, ends)
        quality = best_partition(found, shuffled.classes), triplets(found, shuffled.classes, rng)
        rows.append([len(set(found.blocks)), *quality, bits])
        blocks.append(found.blocks[order.argsort()])
        overviews.append(found.overview[order.argsort()])
    repeats = (np.mean([adjusted_rand_score(*two) for two in combinations(runs, 2)]) for runs in (blocks, overviews))
    return [*np.mean(rows, axis=0), *repeats]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--weights", action="store_true", help="keep weights and repeated edges")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--first-seed", type=int, default=2000, help="the method was tuned on lower ones")
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.runs)
    loaded = {folder.name: networks.load(folder, arguments.weights) for folder in arguments.folders}
    for method in arguments.methods:
        scores = {name: score(network, method, seeds, arguments.weights) for name, network in loaded.items()}
        scores["Mean"] = np.mean(list(scores.values()), axis=0)
        rows = [
            [name, f"{k:.0f}", *(f"{x:.3f}".replace("nan", "") for x in rest)] for name, (k, *rest) in scores.items()
        ]
        print_table([method, *MEASURES], rows)


if __name__ == "__main__":
    main()

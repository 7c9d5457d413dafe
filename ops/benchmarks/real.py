"""Accuracy on public networks: blocks against their published labels, and trees against an outside measure.

    ops/benchmark real DATA

DATA holds the folders flights, email, lastfm, football, facebook-pages and journals, as the benchmarks page lists them.
"""

import argparse
from collections.abc import Callable
from pathlib import Path

import numpy as np
import polars as pl
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components
from scipy.stats import spearmanr
from sklearn.feature_extraction.text import CountVectorizer, TfidfTransformer
from sklearn.metrics import adjusted_mutual_info_score
from sklearn.preprocessing import normalize

import tsgraph
from ops.benchmarks import peers
from ops.benchmarks.tables import print_table
from tsgraph.compute.sparse import symmetrised
from tsgraph.graphs.graph import Graph
from tsgraph.graphs.options import ReadOptions
from tsgraph.graphs.read.source import read_graph

RECIPE = {"method": "paper", "normalize": True, "estimator": "positive", "cutoff": None}


def column(graph: Graph, table: Path, key: int, value: int, *, header: bool = False) -> np.ndarray:
    """One column of a node table in the graph's order, as text; empty where a node has no row."""
    rows = pl.read_csv(table, has_header=header, infer_schema=False, separator=" " if table.suffix == ".txt" else ",")
    known = dict(zip(rows[:, key], rows[:, value], strict=True))
    return np.array([known.get(name, "") for name in graph.names])


def simple_core(graph: Graph) -> tuple[sp.csr_array, np.ndarray]:
    """The largest component as a simple undirected graph, and which nodes it has."""
    matrix = (symmetrised(graph.adjacency) > 0).astype(float)
    component = connected_components(matrix)[1]
    kept = component == np.bincount(component).argmax()
    return matrix[kept][:, kept], kept


def agreement(name: str, graph: Graph, labels: np.ndarray, k: int, seeds: range) -> list[str]:
    matrix, kept = simple_core(graph)
    labels = labels[kept]

    def mean(blocks: Callable[[int], np.ndarray]) -> str:
        return (
            f"{np.mean([adjusted_mutual_info_score(labels[labels != ''], blocks(s)[labels != '']) for s in seeds]):.3f}"
        )

    ours = [
        mean(lambda seed, options=options: tsgraph.synthesis(matrix, seed=seed, **options).blocks)
        for options in ({"k": k}, {"k": "auto"}, {"k": k, **RECIPE})
    ]
    ours[1] += f" (k = {tsgraph.synthesis(matrix, seed=seeds[0]).k})"
    others = [
        mean(lambda seed, peer=peer: peer(matrix, k, seed)()) for peer in (peers.leiden, peers.paris, peers.infomap)
    ]
    return [f"{name}, k = {k}", *ours, *others]


def tree_agreement(name: str, graph: object, k: int, features: object, weigh: Callable, seeds: range) -> list[str]:
    """The rank correlation of tree distance with the angle between the blocks' summed and weighed features."""

    def correlation(seed: int, options: dict) -> tuple[float, int]:
        result = tsgraph.synthesis(graph, k, seed=seed, **options)
        members = sp.csr_array(result.blocks == np.arange(k)[:, None], dtype=float)
        profiles = normalize(weigh(sp.csr_array(members @ features)).toarray())
        pairs = np.triu_indices(k, 1)
        return spearmanr(result.tree.distances()[pairs], -(profiles @ profiles.T)[pairs])[0], result.tree.size - k - 1

    default, recipe = (np.mean([correlation(seed, options) for seed in seeds], axis=0) for options in ({}, RECIPE))
    return [f"{name}, k = {k}", f"{default[0]:.3f}", f"{recipe[0]:.3f}", f"{default[1]:.0f} of {k - 3}"]


def on_the_globe(graph: Graph, airports: Path) -> np.ndarray:
    """Each airport as a unit vector; zero where its place is unknown."""
    lat, lon = (np.radians([float(x or "nan") for x in column(graph, airports, 4, place)]) for place in (6, 7))
    return np.nan_to_num(np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--seeds", type=int, default=5)
    arguments = parser.parse_args()
    data, seeds = arguments.data, range(1000, 1000 + arguments.seeds)
    flights, airports = (
        read_graph(data / "flights/routes.dat", ReadOptions(source="3", target="5")),
        data / "flights/airports.dat",
    )
    email, lastfm, football, pages, journals = (
        read_graph(data / path, None)
        for path in (
            "email/email-Eu-core.txt.gz",
            "lastfm/lastfm_asia_edges.csv",
            "football/football.gml",
            "facebook-pages/musae_facebook_edges.csv",
            "journals/citations.csv.gz",
        )
    )
    labelled = [
        ("flights (country)", flights, column(flights, airports, 4, 3), 40),
        ("email (department)", email, column(email, data / "email/email-Eu-core-department-labels.txt", 0, 1), 30),
        ("lastfm (country)", lastfm, column(lastfm, data / "lastfm/lastfm_asia_target.csv", 0, 1, header=True), 18),
        ("football (conference)", football, football.attributes["value"].to_numpy().astype(str), 12),
        (
            "Facebook pages (type)",
            pages,
            column(pages, data / "facebook-pages/musae_facebook_target.csv", 0, 3, header=True),
            20,
        ),
    ]
    header = ["Network", "Default", "Default, own k", "Paper's recipe", "Leiden", "Paris", "Infomap"]
    print_table(header, [agreement(*network, seeds) for network in labelled])

    places, (simple, kept) = on_the_globe(flights, airports), simple_core(flights)
    words = CountVectorizer(stop_words="english", min_df=5, binary=True).fit_transform(journals.names)
    trees = [
        ("flights as read: place on the globe", flights, 40, places, sp.csr_array),
        ("flights as a simple graph: place on the globe", simple, 40, places[kept], sp.csr_array),
        ("journals: title words, tf-idf", journals, 100, words, TfidfTransformer().fit(words).transform),
        ("journals: title words, root of counts", journals, 100, words, sp.csr_array.sqrt),
        ("journals: title words, raw counts", journals, 100, words, sp.csr_array),
    ]
    header = ["Network and outside measure", "Default", "Paper's recipe", "Inner branches kept"]
    print_table(header, [tree_agreement(*tree, seeds) for tree in trees])


if __name__ == "__main__":
    main()

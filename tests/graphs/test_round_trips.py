"""Random graphs with awkward names, written by other libraries and read back."""

import json

import networkx as nx
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tsgraph.graphs.read.source import read_graph

pytestmark = pytest.mark.usefixtures("in_process")

AWKWARD = [
    *["007", "7", "1.50", "-3", "9007199254740993", "NA", "null", "nan", "True", "source", "node", "Zoë", "中国", "🙂"],
    *["Lind, Ana", 'Bo "B" Ek', "O'Neil", "a;b", "a|b", "#tag", "%C3", "<b>", "a&amp;b", "x->y", "[x]", "{y}", "a\\b"],
]


def frame(graph):
    return pl.DataFrame(list(graph.edges(data="weight")), ["source", "target", "weight"], orient="row")


def dot(graph, path):
    def quoted(name):
        return '"' + name.replace('"', '\\"') + '"'

    arrow, kind = ("->", "digraph") if graph.is_directed() else ("--", "graph")
    lines = [f"{quoted(s)} {arrow} {quoted(t)} [weight={w}]" for s, t, w in graph.edges(data="weight")]
    path.write_text(kind + " {\n" + "\n".join(lines) + "\n}", encoding="utf-8")


def excel(graph, path):
    with path.open("wb") as stream:
        nx.to_pandas_edgelist(graph).to_excel(stream, engine="openpyxl")


# Each writer, whether its format states the direction, and the characters that it cannot hold in a name.
WRITERS = {
    "csv": (lambda graph, path: nx.to_pandas_edgelist(graph).to_csv(path), False, ""),
    "European csv": (lambda graph, path: frame(graph).write_csv(path, separator=";", decimal_comma=True), False, ""),
    "tsv": (lambda graph, path: frame(graph).write_csv(path, separator="\t", quote_style="never"), False, ""),
    "UTF-16": (lambda graph, path: nx.to_pandas_edgelist(graph).to_csv(path, encoding="utf-16", quoting=1), False, ""),
    "parquet": (lambda graph, path: frame(graph).write_parquet(path), False, ""),
    "xlsx": (excel, False, ""),
    "edgelist": (nx.write_edgelist, False, " "),
    "ncol": (nx.write_weighted_edgelist, False, " "),
    "graphml": (nx.write_graphml, True, ""),
    "gexf": (nx.write_gexf, True, ""),
    "gml": (nx.write_gml, True, ""),
    "pajek": (nx.write_pajek, True, ""),
    "dot": (dot, True, ""),
    "json": (lambda graph, path: path.write_text(json.dumps(nx.node_link_data(graph))), True, ""),
}


@st.composite
def graphs(draw, forbidden):
    names = st.sampled_from([name for name in AWKWARD if not set(name) & set(forbidden)])
    graph = nx.DiGraph() if draw(st.booleans()) else nx.Graph()
    weights = st.sampled_from([1.0, 2.5, 0.125, 40.0, 1e-7])
    graph.add_weighted_edges_from(draw(st.lists(st.tuples(names, names, weights), min_size=4, max_size=20)))
    nx.add_path(graph, "pqrstuvwx", weight=1.0)  # a file of a few odd lines and no header can mean anything
    return graph


@pytest.mark.parametrize("kind", WRITERS)
@settings(max_examples=8)
@given(data=st.data())
def test_a_graph_comes_back_as_it_was_written(kind, data, tmp_path_factory, edges):
    write, states_direction, forbidden = WRITERS[kind]
    graph = data.draw(graphs(forbidden))
    path = tmp_path_factory.mktemp("trip") / "graph"
    write(graph, path)
    loaded = read_graph(path)
    assert loaded.directed == (graph.is_directed() or not states_direction)
    back = graph.__class__()
    back.add_weighted_edges_from((source, target, weight) for (source, target), weight in edges(loaded).items())
    assert nx.utils.graphs_equal(back, graph)
    assert loaded.records == graph.number_of_edges()


@given(graphs(""))
def test_an_adjacency_frame_comes_back_as_it_was(edges, graph):
    graph = nx.DiGraph(graph)
    graph.add_edge("x", "p", weight=1.0)  # not symmetric
    assert edges(read_graph(pd.DataFrame(nx.to_pandas_adjacency(graph)))) == nx.get_edge_attributes(graph, "weight")

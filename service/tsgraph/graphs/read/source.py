"""The way in: a file or an in-memory graph, read as a `Graph`."""

import os
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from tsgraph.errors import InputError
from tsgraph.graphs.graph import Graph
from tsgraph.graphs.options import ReadOptions
from tsgraph.graphs.read.attributes import column_of, with_text
from tsgraph.graphs.read.decoding import decoded
from tsgraph.graphs.read.formats import detection
from tsgraph.graphs.read.formats.adjacency_list import read_adjacency_list
from tsgraph.graphs.read.formats.by_igraph import read_dl, read_gml, read_lgl
from tsgraph.graphs.read.formats.by_networkit import read_metis, read_networkit_binary
from tsgraph.graphs.read.formats.dot import read_dot
from tsgraph.graphs.read.formats.gexf import read_gexf
from tsgraph.graphs.read.formats.graphml import read_graphml
from tsgraph.graphs.read.formats.node_link import read_node_link
from tsgraph.graphs.read.formats.pajek import read_pajek
from tsgraph.graphs.read.formats.sparse import read_matrix_market, read_numpy
from tsgraph.graphs.read.network import Network, assembled
from tsgraph.graphs.read.objects import object_network
from tsgraph.graphs.read.reading import Reading, naming
from tsgraph.graphs.read.tables import conversion
from tsgraph.graphs.read.tables.edge_table import read_edge_table
from tsgraph.graphs.read.tables.node_table import with_node_table
from tsgraph.graphs.read.unpack import unpacked

_READERS: dict[str, Callable[[Path, Reading], Network]] = {
    "adjlist": read_adjacency_list,
    "dl": read_dl,
    "dot": read_dot,
    "gexf": read_gexf,
    "gml": read_gml,
    "graphml": read_graphml,
    "json": read_node_link,
    "lgl": read_lgl,
    "matrixmarket": read_matrix_market,
    "metis": read_metis,
    "networkit": read_networkit_binary,
    "npz": read_numpy,
    "pajek": read_pajek,
}
_BINARY = ("xlsx", "parquet", "npz", "networkit")
_SHAPES = ("edgelist", "matrix")


def read_graph(source: Any, options: ReadOptions | None = None, *, nodes: Any = None, text: Any = None) -> Graph:
    """Read a graph, and say in its `reading` what was found and assumed.

    Args:
        source: A path, "-" for standard input, a `Graph`, a SciPy or NumPy matrix, a polars or pandas frame of edges,
            or an igraph, networkit or networkx graph.
        nodes: A node table as a data frame, in place of the file `options.nodes`.
        text: The nodes' text, as a mapping from id or as a sequence in the source's order of nodes.

    >>> graph = read_graph(pl.DataFrame({"from": ["b", "a"], "to": ["a", "c"]}), text={"a": "Ana"})
    >>> graph.texts.to_list(), graph.records
    (['Ana', 'b', 'c'], 2)
    """
    with _reading(options or ReadOptions()) as reading:
        nodes = reading.options.nodes if nodes is None else nodes
        if isinstance(source, Graph):
            if nodes is None and text is None and reading.options.text is None:
                return source
            graph = source
            reading.facts, reading.notes = dict(source.reading), list(source.reading.get("notes", []))
        else:
            with naming(_described(source)):
                graph = assembled(_network(source, reading), reading)
        if nodes is not None:
            with naming(f"the node table {_described(nodes)}" if _is_path(nodes) else "the node table"):
                graph = _with_nodes(graph, nodes, reading)
        with naming(_described(source)):
            if text is not None:
                graph = _with_given_text(graph, text)
            elif "text" not in reading.facts or (nodes is None and reading.options.text is not None):
                graph = with_text(graph, pl.DataFrame(graph.attributes), reading)
        return replace(graph, reading={**reading.facts, "notes": reading.notes})


def read_text(source: str | os.PathLike[str]) -> str:
    """The text of a file or of "-", unpacked and decoded as a graph's file would be."""
    with _reading(ReadOptions()) as reading, naming(_described(source)):
        return decoded(unpacked(os.fspath(source), reading), reading).path.read_text(encoding="utf-8")


@contextmanager
def _reading(options: ReadOptions) -> Iterator[Reading]:
    with tempfile.TemporaryDirectory(prefix="tsgraph-") as scratch:
        yield Reading(options, Path(scratch))


def _is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


def _described(source: Any) -> str:
    if _is_path(source):
        return "standard input" if source == "-" else os.fspath(source)
    return f"the {type(source).__name__}"


def _network(source: Any, reading: Reading) -> Network:
    if not _is_path(source) and not conversion.is_frame(source):
        return object_network(source, reading)
    options = reading.options
    given = detection.given_format(options.format) if options.format else None
    path, kind = _opened(source, given, "edges", reading)
    reading.facts["format"] = kind
    if kind in _READERS:
        for option in "source", "target":
            if getattr(options, option) is not None:
                raise InputError(f"--{option} chooses a table's column, and this is {kind}. Leave the option out.")
        return _READERS[kind](path, reading)
    if kind in ("xlsx", "parquet", "frame"):
        header = options.header if kind == "xlsx" else True
        settled = {"separator": conversion.SEPARATOR, "header": header}
        reading.options = options.model_copy(update=settled)
    network = read_edge_table(path, reading, given if given in _SHAPES else None)
    if kind in ("table", *_SHAPES):
        reading.facts["format"] = reading.facts.pop("shape")
    else:
        del reading.facts["separator"]
    return network


def _opened(source: Any, given: str | None, holding: str, reading: Reading) -> tuple[Path, str]:
    """A file that the format's reader can take, and the format. Every kind of table comes as delimited text."""
    if not _is_path(source):
        if not conversion.is_frame(source):
            raise InputError(f"it is a {type(source).__name__}. Give a path, or a polars or pandas data frame.")
        return conversion.frame_as_text(source, reading), "frame"
    file = unpacked(os.fspath(source), reading)
    kind = detection.binary_format(file) or given
    if kind == "xlsx":
        choice = reading.options.sheet if holding == "edges" else None
        return conversion.sheet_as_text(file.path, holding, choice, reading), kind
    if kind == "parquet":
        return conversion.columnar_as_text(file.path, reading), kind
    if kind in _BINARY:
        return file.path, kind
    file = decoded(file, reading)
    return file.path, kind or detection.text_format(file)


def _with_nodes(graph: Graph, source: Any, reading: Reading) -> Graph:
    own = replace(reading, facts={}, notes=reading.notes)
    path, kind = _opened(source, "table", "nodes", own)
    if kind in _READERS:
        raise InputError(f"it is {kind}, and not a table. Give a CSV file, a workbook or a Parquet file.")
    if kind in ("parquet", "frame"):
        own.options = own.options.model_copy(update={"nodes_header": True})
    ends = [str(reading.facts.get(end, "")) for end in ("source", "target")]
    graph = with_node_table(graph, path, None if kind == "table" else conversion.SEPARATOR, ends, own)
    if "text" in own.facts:
        reading.facts["text"] = own.facts.pop("text")
    reading.facts["node_table"] = own.facts
    return graph


def _with_given_text(graph: Graph, text: Any) -> Graph:
    if isinstance(text, Mapping) or (hasattr(text, "to_dict") and graph.input_order is None):
        by_name = {str(name): value for name, value in text.items()}
        values = [by_name.get(name) for name in graph.names]
        if not any(value is not None for value in values):
            raise InputError(f"no key of text is a node's id. The ids are like {graph.names[0]!r}.")
    elif graph.input_order is None:
        raise InputError("an edge list has no order of nodes for text to follow. Give a mapping from id to text.")
    else:
        given = list(text)
        if len(given) != graph.n:
            raise InputError(f"text has {len(given):,} entries for {graph.n:,} nodes. Give one for each node.")
        values = [given[at] for at in np.argsort(graph.input_order)]
    return replace(graph, text=column_of("text", values).cast(pl.String).fill_null(graph.texts))

"""A simulated graph as an edge list, with its truth in two files beside it."""

import gzip
import re
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from tsgraph import progress
from tsgraph.errors import InputError
from tsgraph.graphs.graph import Graph
from tsgraph.models.simulation import Simulation
from tsgraph.report.files import replacing

_EDGES_AT_ONCE = 2_000_000


class SimulationPaths(NamedTuple):
    edges: Path
    nodes: Path
    tree: Path


def simulation_paths(path: Path) -> SimulationPaths:
    """Where the three files go. Call it before the work, to refuse a bad path early."""
    path = path.expanduser()
    name = re.fullmatch(r"(.+)\.(csv|tsv|txt)(\.gz)?", path.name, re.IGNORECASE)
    if name is None:
        raise InputError(f"Cannot write {path}: give a name that ends in .csv, .tsv or .txt, with or without .gz.")
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: there is no folder {path.parent}. Make it first.")
    return SimulationPaths(path, path.with_name(f"{name[1]}.nodes.csv"), path.with_name(f"{name[1]}.truth.nwk"))


def write_simulation(simulation: Simulation, paths: SimulationPaths) -> None:
    """Write the files. Those already there are replaced only once all three are complete."""
    graph = simulation.graph
    with ExitStack() as files:
        edges, nodes, tree = (files.enter_context(replacing(path)) for path in paths)
        packed = paths.edges.suffix.lower() == ".gz"
        stream = files.enter_context(gzip.GzipFile("", "wb", 1, edges, mtime=0)) if packed else edges
        _write_edges(graph, stream, "," if re.search(r"(?i)\.csv(\.gz)?$", paths.edges.name) else "\t")
        text = {} if graph.text is None else {"text": graph.text}
        pl.DataFrame({"node": graph.names, **text}).hstack(simulation.node_truth()).write_csv(nodes)
        tree.write(f"{simulation.newick}\n".encode())


def _write_edges(graph: Graph, stream: Any, separator: str) -> None:
    """A row for each linked pair, and a loop of weight zero for each node that would otherwise go unnamed.

    An edge list counts as directed unless it is symmetric, so Gephi's `type` column is there only where that may err.
    """
    adjacency = graph.adjacency
    sent, received = adjacency.sum(axis=1), adjacency.sum(axis=0)
    plainly_directed = graph.directed and not np.array_equal(sent, received)
    kind = {} if plainly_directed else {"type": pl.lit("Directed" if graph.directed else "Undirected")}

    def write(sources: np.ndarray, targets: np.ndarray, weights: np.ndarray, header: bool = False) -> None:
        ends = {"source": graph.names.gather(sources), "target": graph.names.gather(targets)}
        rows = pl.DataFrame({**ends, "weight": weights.astype(np.int64)}).with_columns(**kind)
        stream.write(rows.write_csv(include_header=header, separator=separator).encode())

    for first in range(0, adjacency.nnz, _EDGES_AT_ONCE):
        progress.report("writing the edges", first / adjacency.nnz)
        last = min(first + _EDGES_AT_ONCE, adjacency.nnz)
        sources = np.repeat(np.arange(graph.n), np.diff(np.clip(adjacency.indptr, first, last)))
        write(sources, adjacency.indices[first:last], adjacency.data[first:last], header=first == 0)
    isolated = np.flatnonzero(sent + received == 0)
    write(isolated, isolated, np.zeros(len(isolated)))

"""Graphs from networkit: its objects, and the files that it reads."""

from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from tsgraph.errors import InputError
from tsgraph.graphs.read import limits
from tsgraph.graphs.read.isolation import Frames, isolated
from tsgraph.graphs.read.network import Network, weighted
from tsgraph.graphs.read.reading import Reading


def networkit_network(graph: Any, reading: Reading) -> Network:
    return _network(_frames(graph), reading, 0)


def read_networkit_binary(path: Path, reading: Reading) -> Network:
    with path.open("rb") as stream:
        header = stream.read(32)
    if len(header) < 32 or not header.startswith(b"nkbg"):
        raise InputError("it lacks the header of networkit's binary format. Save it again, or give another --format.")
    limits.check_size(int.from_bytes(header[24:32], "little"))
    return _network(isolated(_read, path, "NetworkitBinaryReader"), reading, 0)


def read_checked_metis(path: Path, reading: Reading) -> Network:
    """networkit trusts the file, so `metis` checks it first."""
    return _network(isolated(_read, path, "METISGraphReader"), reading, 1)


def _read(path: str, reader: str) -> Frames:
    import networkit

    return _frames(getattr(networkit.graphio, reader)().read(path))


def _frames(graph: Any) -> Frames:
    nodes = np.fromiter(graph.iterNodes(), dtype=np.int64)
    kind = np.dtype([("source", np.int64), ("target", np.int64), ("weight", np.float64)])
    edges = np.fromiter(graph.iterEdgesWeights(), dtype=kind)
    if len(edges) != graph.numberOfEdges() or not np.isin(edges["target"], nodes).all():
        raise InputError("its edges do not agree with its counts, so it is damaged or cut short. Save it again.")
    ends = {end: np.searchsorted(nodes, edges[end]).astype(np.int32) for end in ("source", "target")}  # ids have gaps
    weights = {"weight": edges["weight"].copy()} if graph.isWeighted() else {}
    return [
        pl.DataFrame({"node": nodes}),
        pl.DataFrame(ends | weights),
        pl.DataFrame({"directed": [graph.isDirected()]}),
    ]


def _network(frames: Frames, reading: Reading, first: int) -> Network:
    nodes, edges, facts = frames
    names = (nodes["node"] + first).cast(pl.String)
    network = Network(names, edges["source"].to_numpy(), edges["target"].to_numpy(), directed=facts.item())
    return weighted(network, edges.drop("source", "target"), reading)

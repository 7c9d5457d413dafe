"""Hashes of a graph's content. They are taken over plain arrays, so no library's version changes them."""

import hashlib
from typing import Any

import numpy as np
import polars as pl

from tsgraph import progress
from tsgraph.graphs.graph import Graph

_STEP = 1 << 22


def edge_hash(graph: Graph) -> str:
    """The same for graphs with the same nodes and edges, whatever is known about the nodes."""
    matrix = graph.adjacency
    return digest(graph.names, graph.directed, graph.second_mode, matrix.indptr, matrix.indices, matrix.data)


def digest(*parts: Any) -> str:
    """The SHA-256 of arrays, series of text and plain values. The width of a number's type does not count."""
    hashed = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            hashed.update(f"{len(part)} numbers".encode())
            for start in range(0, len(part), _STEP):
                progress.report("hashing the graph", start / len(part))
                hashed.update(np.ascontiguousarray(part[start : start + _STEP], dtype="<f8").data)
        elif isinstance(part, pl.Series):
            hashed.update(digest(part.str.len_bytes().to_numpy()).encode())
            hashed.update(part.str.join("").cast(pl.Binary).item())
        else:
            hashed.update(f"{part!r};".encode())
    return hashed.hexdigest()

"""The way in: a file or an in-memory graph, read as a `Graph`."""

from typing import Any

import polars as pl
from scipy.sparse import coo_array, issparse, triu

from tsgraph.graphs.build import graph_from_arrays
from tsgraph.graphs.graph import Graph
from tsgraph.graphs.options import ReadOptions


def load_graph(source: Any, options: ReadOptions | None = None) -> Graph:
    """Read a comma-separated edge list with a header, or a square SciPy matrix."""
    if isinstance(source, Graph):
        return source
    if issparse(source):
        directed = (source != source.T).nnz > 0
        entries = coo_array(source if directed else triu(source))
        return graph_from_arrays(source.shape[0], entries.row, entries.col, entries.data, directed=directed)
    table = pl.read_csv(source, infer_schema=False)
    names = pl.concat([table[:, 0], table[:, 1]]).unique()
    sources, targets = (table[:, column].cast(pl.Enum(names)).to_physical().to_numpy() for column in (0, 1))
    weights = table["weight"].cast(pl.Float64).to_numpy() if "weight" in table.columns else None
    return graph_from_arrays(names, sources, targets, weights, directed=True, ordered=False)

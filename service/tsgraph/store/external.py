"""A graph from the user's own database: each query's rows are streamed to a file, which the table readers take."""

import csv
import json
from dataclasses import replace
from decimal import Decimal
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import polars as pl

from tsgraph import progress
from tsgraph.errors import InputError
from tsgraph.graphs.graph import Graph
from tsgraph.graphs.options import ReadOptions
from tsgraph.graphs.read import limits
from tsgraph.graphs.read.source import read_graph
from tsgraph.store.engine.database import Database
from tsgraph.store.query import NoSuchRelation, run_query
from tsgraph.urls import hide_passwords

_BATCH_ROWS = 50_000
_WRITTEN_AS_THEY_ARE = {str, int, float, type(None)}


def read_queries(
    url: str, query: str, nodes_query: str | None, seconds: float, options: ReadOptions, **data: Any
) -> Graph:
    """Read edges, and perhaps a node table, with read-only queries that may each take `seconds`."""
    if nodes_query and (options.nodes or data.get("nodes") is not None):
        raise InputError("Give either --nodes or --nodes-query, not both.")
    with Database(url, origin="the URL") as database, TemporaryDirectory(prefix="tsgraph-") as folder:
        if database.path and not database.path.is_file():
            raise InputError(f"There is no file {database.path}. An absolute path takes four slashes: sqlite:////PATH.")
        edges = _table(database, query, seconds, Path(folder, "edges"), "edges")
        if nodes_query:
            data["nodes"] = _table(database, nodes_query, seconds, Path(folder, "nodes"), "nodes")
        try:
            graph = read_graph(edges, options, **data)
        except InputError as error:
            raise InputError(str(error).replace(f"the {type(edges).__name__}", "the query's result")) from None
    queries = {"query": query, "nodes_query": nodes_query}
    origin = {"database": database.location} | {name: hide_passwords(sql) for name, sql in queries.items() if sql}
    return replace(graph, reading=graph.reading | {"format": "query"} | origin)


def _table(database: Database, sql: str, seconds: float, path: Path, holding: str) -> pl.LazyFrame:
    count = 0
    try:
        with run_query(database, sql, None, seconds) as result, path.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file)
            while batch := list(islice(result.raw_rows, _BATCH_ROWS)):
                progress.report(f"querying the {holding}")
                if not {type(cell) for row in batch for cell in row} <= _WRITTEN_AS_THEY_ARE:
                    batch = [tuple(map(_as_text, row)) for row in batch]
                writer.writerows(batch)
                count += len(batch)
                if count > limits.EDGES:
                    raise InputError(f"The query gives over {limits.EDGES:,} rows. Ask for a part of the graph.")
    except NoSuchRelation as error:
        raise InputError(f"The query failed: {error.cause}. Check the name, and the database in the URL.") from None
    if not count:
        raise InputError(f"The query for the {holding} gave no rows. Check its conditions.")
    return pl.scan_csv(path, has_header=False, schema=dict.fromkeys(result.columns, pl.String), glob=False)


def _as_text(cell: Any) -> Any:
    if isinstance(cell, Decimal):
        return f"{cell:f}"
    if isinstance(cell, bytes):
        return cell.hex()
    return json.dumps(cell, ensure_ascii=False, default=str) if isinstance(cell, bool | dict | list) else cell

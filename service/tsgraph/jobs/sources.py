"""From what a user names to the stored graph or fit that a job works on."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from tsgraph.diagnose.options import BootstrapOptions
from tsgraph.errors import InputError, NotFoundError
from tsgraph.graphs.options import ReadOptions
from tsgraph.jobs.requests import Request
from tsgraph.store.engine.database import Database
from tsgraph.store.records import catalog

if TYPE_CHECKING:
    from tsgraph.graphs.graph import Graph

_COMPRESSIONS = (".gz", ".bz2", ".xz", ".zip")


class Source(NamedTuple):
    """A stored graph's catalogue row; and if it has just been read, the graph and whether it was stored already."""

    row: dict[str, Any]
    graph: "Graph | None" = None
    reused: bool = True


def add_source(database: Database, source: Any, reading: ReadOptions, name: str | None = None, **data: Any) -> Source:
    """Read a file or an in-memory graph, and store it. `data` holds an in-memory node table or text."""
    from tsgraph.graphs.read.source import read_graph
    from tsgraph.store.records.graphs import add_graph

    graph = read_graph(source, reading, **data)
    added = add_graph(database, graph, name, default_name=_default_name(source))
    return Source(catalog.graph_row(database, added.graph_id), graph, added.reused)


def find_source(database: Database, source: Any, reading: ReadOptions, **data: Any) -> Source:
    """The graph that `source` means: a file or an in-memory graph, which is stored, or else a stored name or id."""
    if not isinstance(source, str | int) or (isinstance(source, str) and _is_file(source)):
        return add_source(database, source, reading, **data)
    row = catalog.find_graph(database, source)
    if row is None:
        raise NotFoundError(f"There is no file or stored graph {source!r}. `tsgraph graph list` shows the stored ones.")
    if given := [*reading.model_dump(exclude_defaults=True), *data]:
        raise InputError(
            f"--{given[0].replace('_', '-')} says how to read a file, but {source!r} is a stored graph. "
            "Leave it out, or give the file."
        )
    return Source(row)


def request_on_fit(database: Database, fit_id: int, options: BootstrapOptions, *, queue: bool) -> Request:
    """A bootstrap of a stored fit. Not every fit allows a parametric one, which is told now, not by a worker."""
    graph_id = catalog.fit_row(database, fit_id)["graph_id"]
    if queue and options.kind == "parametric":
        from tsgraph.diagnose.bootstrap.replicates import check_bootstrap
        from tsgraph.store.records.fits import load_fit
        from tsgraph.store.records.graphs import load_graph

        check_bootstrap(load_graph(database, graph_id), load_fit(database, fit_id), options)
    return Request("bootstrap", options.model_dump(mode="json"), graph_id, fit_id)


def _is_file(source: str) -> bool:
    """Pipes count, and so does - for standard input."""
    path = os.path.expanduser(source)
    return source == "-" or (os.path.exists(path) and not os.path.isdir(path))


def _default_name(source: Any) -> str:
    """A file's name without its endings.

    >>> _default_name("data/citations.2024.csv.gz"), _default_name("-")
    ('citations.2024', 'graph')
    """
    if not isinstance(source, str | os.PathLike) or source == "-":
        return "graph"
    path = Path(source)
    if path.suffix.lower() in _COMPRESSIONS:
        path = Path(path.stem)
    return path.suffix[1:] if path.stem == "out" and len(path.suffix) > 8 else path.stem  # KONECT's out.NAME

"""A delimited file of edges, read as the list or the matrix that it is."""

from collections.abc import Sequence
from pathlib import Path

from tsgraph.graphs.network import Network
from tsgraph.graphs.reading import Reading, counted, shown
from tsgraph.graphs.tables.edge_list import read_edge_list
from tsgraph.graphs.tables.layout import Row, find_layout
from tsgraph.graphs.tables.matrix import is_matrix, labels_columns, read_matrix
from tsgraph.graphs.tables.separators import NAMES
from tsgraph.graphs.tables.table import Table
from tsgraph.graphs.vocabulary import end_columns, weight_column
from tsgraph.graphs.weights import is_number


def read_edge_table(path: Path, reading: Reading, shape: str | None = None) -> Network:
    """`shape` is "edgelist" or "matrix" where the user has said which."""
    options = reading.options
    asked = {
        name.casefold() for name in (options.source, options.target, options.weight) if name and not name.isdecimal()
    }

    def is_header(row: Row, below: Sequence[Row]) -> bool | None:
        return True if asked & {cell.casefold() for cell in row} else _is_header(row, below)

    layout = find_layout(path, options.separator, options.header, is_header)
    if shape is None:
        shape = "matrix" if not (options.source or options.target) and is_matrix(layout) else "edgelist"
    separator = layout.splitter.separator
    reading.facts.update(shape=shape, separator=NAMES.get(separator, separator), header=layout.has_header)
    if layout.titles:
        reading.note(f"Skipped {counted(len(layout.titles), 'title line')}: {shown(layout.titles[0])}.")
    return (read_matrix if shape == "matrix" else read_edge_list)(Table(path, layout), reading)


def _is_header(row: Row, below: Sequence[Row]) -> bool | None:
    if labels_columns(row, below):
        return True
    cells = [cell for cell in row if cell]
    if len(cells) < 2:
        return None
    if cells[-1].startswith("{"):
        return False
    if not any(map(is_number, cells)):
        is_named = end_columns(row[:100]) is not None or (weight_column(row[2:100]) is not None and len(cells) > 2)
        if is_named and (not below or len(cells) <= max(map(len, below)) + 1 or "" in below[0]):
            return True
    if not below:
        return None
    is_counted = cells == [str(at) for at in range(len(cells))]  # pandas numbers the columns that have no name
    if is_counted and (not row[0] or not any(is_number(other[0]) for other in below)):
        return True
    has_corner = not row[0] and len(cells) >= len(below[0]) - 1 and all(other[0] for other in below)
    return True if has_corner and (len(cells) > 3 or not any(map(is_number, cells))) else None

"""A delimited file of edges, read as the list or the matrix that it is."""

import re
from collections.abc import Sequence
from pathlib import Path

from tsgraph.graphs.read.network import Network
from tsgraph.graphs.read.reading import Reading, counted, shown
from tsgraph.graphs.read.tables.edge_list import read_edge_list
from tsgraph.graphs.read.tables.layout import Row, find_layout
from tsgraph.graphs.read.tables.matrix import is_matrix, labels_columns, read_matrix
from tsgraph.graphs.read.tables.separators import NAMES
from tsgraph.graphs.read.tables.table import Table
from tsgraph.graphs.read.vocabulary import end_columns, weight_column
from tsgraph.graphs.read.weights import is_number

_STEM = re.compile(r"(.{0,40}?)(\d+|[A-Za-z])")
_COUNTERS = ("01", "12", "ab", "uv", "ij", "xy")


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
    if (
        len(row) == 2 == len(cells)
        and below
        and len(below[0]) == 2
        and (named := _are_numbered(row, below)) is not None
    ):
        return named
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


def _are_numbered(pair: Row, below: Sequence[Row]) -> bool | None:
    """`node1,node2` and `A,B` are a header unless the nodes below are named in the same way. None for other pairs."""
    first, second = (_STEM.fullmatch(cell) for cell in pair)
    if not first or not second or first[1] != second[1] or (first[2] + second[2]).lower() not in _COUNTERS:
        return None
    if is_number(pair[0]):
        return None
    if first[2].islower() and first[1][-1:].isalpha():  # Ana, Anb
        return None
    alike = (_STEM.fullmatch(cell) for row in below for cell in row[:2] if not is_number(cell))
    return not any(match and match[1] == first[1] for match in alike)

"""A table that is an adjacency matrix, with or without labels."""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl
from scipy.sparse import csr_array, vstack

from tsgraph.errors import InputError
from tsgraph.graphs.read.network import Network, matrix_network
from tsgraph.graphs.read.reading import Reading, counted, declined, shown
from tsgraph.graphs.read.tables.cells import SPACE
from tsgraph.graphs.read.tables.ids import folded
from tsgraph.graphs.read.tables.layout import Layout, Row
from tsgraph.graphs.read.tables.table import Table
from tsgraph.graphs.read.vocabulary import TOTAL, end_columns
from tsgraph.graphs.read.weights import WeightParser, is_number

_NO_LINK = ["", "-", ".", "NA", "NaN", "nan", "FALSE", "False", "false"]
_ENTRIES = {*_NO_LINK, "TRUE", "True", "true"}
_MAY_BE_TOTAL = re.compile(r"(?i).*\b(totals?|sum|all|world|margin)\b.*")


def labels_columns(row: Row, below: Sequence[Row]) -> bool:
    """Whether the row holds the labels that the rows below start with."""
    first = [other[0] for other in below if not re.match(TOTAL, other[0])]
    if len(first) < 2 or len(set(first)) < len(first):
        return False
    if len(row) == len(below[0]) - 1:
        return set(first) <= set(row) and len(set(row)) == len(row) > 2 - (not is_number(row[0]))
    return set(first) <= set(row[1:]) and not is_number(row[0]) and _are_entries([other[1:] for other in below])


def is_matrix(layout: Layout) -> bool:
    rows, width = layout.sample, _filled_width(layout)
    if _labels_last(layout):
        return True
    if len(rows) < 2 or not _are_entries([row[1:width] for row in rows]):
        return False
    if layout.has_header and labels_columns(layout.names[:width], [row[:width] for row in rows]):
        return True
    if end_columns(layout.names) is not None and width <= 6:
        return False
    first = layout.column(0)
    cells = [cell for row in rows[:50] for cell in row[1:width]]
    zeros = sum(cell in _NO_LINK or not cell.strip("0.,e+") for cell in cells) / max(len(cells), 1)
    square = len(rows) == width if layout.complete else len(rows) < width
    if _are_entries([first]) and square and not (layout.has_header and not layout.names[0]):
        symmetric = all(row[0] == rows[0][at] for at, row in enumerate(rows))
        binary = set(cells + first) <= {"0", "1", "0.0", "1.0"}
        hollow = not any(row[at].strip("0.") for at, row in enumerate(rows))
        return (
            width > 5
            or (width > 2 and hollow and (binary or layout.has_header))
            or (width > 3 and (binary or symmetric or zeros > 0.3))
        )
    if not layout.has_header or len(set(first)) < len(rows) or width < 3:
        return False
    if _are_entries([first]):  # row numbers, which also lead an edge list from pandas or R
        return not layout.names[0] and width > 4 and zeros > 0.3
    return not layout.names[0] or (width > 3 and zeros > 0.3)


def read_matrix(table: Table, reading: Reading) -> Network:
    """Rows are sources. Where the rows' labels are not the columns', the two are separate modes."""
    layout = table.layout
    if not layout.sample:
        raise InputError("it has a header and no edges.")
    width = _filled_width(layout)
    first = layout.column(0)
    labelled = not _are_entries([first]) or (
        layout.has_header and (not layout.names[0] or labels_columns(layout.names, layout.sample))
    )
    label, places = "0", range(labelled, width)
    if _labels_last(layout):
        labelled, label, places = True, str(width - 1), range(width - 1)
    columns = [str(at) for at in places]
    if not columns:
        raise InputError("the matrix has no column of numbers. Give --separator.")
    parser = WeightParser(reading)
    labels, blocks = [], []
    for batch in table.batches(range(width)):
        if (labelled and batch[label].has_nulls()) or (layout.splitter.separator == SPACE and batch[:, -1].has_nulls()):
            line = batch.filter(batch[label].is_null() | batch[:, -1].is_null())["line"][0]
            raise InputError(f"line {line}: the matrix's row lacks its label or some cells. Fill them in.")
        labels.append(batch[label])
        blocks.append(_entries(batch, columns, parser, reading))
    matrix = vstack(blocks, format="csr")
    rows = pl.concat(labels) if labelled else None
    heads = pl.Series([layout.names[at] for at in places]) if layout.has_header else None
    if rows is not None:
        kept = _without_totals(matrix, rows, "row", reading)
        matrix, rows = matrix[kept], rows.gather(kept)
    if heads is not None:
        kept = _without_totals(matrix.T, heads, "column", reading)
        matrix, heads = matrix[:, kept], heads.gather(kept)
    for names, things in (rows, "rows"), (heads, "columns"):
        if names is not None and names.is_duplicated().any():
            repeated = shown(names.filter(names.is_duplicated())[0])
            raise InputError(f"two {things} of the matrix have the label {repeated}. Give each its own.")
    if rows is None or heads is None:
        square = matrix.shape[0] == matrix.shape[1]
        return matrix_network(matrix, reading, heads if rows is None and square else rows, None if square else heads, 1)
    if _likeness(rows).equals(_likeness(heads)) and set(rows) != set(heads):
        heads = rows
    may_be_same = len(rows) == len(heads) and set(rows) != set(heads) and not reading.options.bipartite
    if may_be_same and (_are_positions(heads) or _are_positions(rows)):
        reading.note("The columns were taken for the rows' nodes, in order. If they are others, give --bipartite.")
        rows = heads = rows if _are_positions(heads) else heads
    if set(rows) == set(heads):
        order = rows.cast(pl.Enum(heads)).to_physical().to_numpy()
        return matrix_network(matrix[:, order], reading, rows)
    common = len(set(rows) & set(heads))
    if common and not reading.options.bipartite and not all(map(is_number, rows[:20])):
        raise InputError(
            f"the matrix has {counted(len(rows), 'row')} and {counted(len(heads), 'column')}, and only {common} "
            f"of their labels agree: {shown(min(set(rows) ^ set(heads)))} does not. Make the labels agree, "
            "or give --bipartite if rows and columns are two kinds of node."
        )
    return matrix_network(matrix, reading, rows, heads)


def _labels_last(layout: Layout) -> bool:
    """Whether the rows' labels follow their entries."""
    width = _filled_width(layout)
    last = layout.column(width - 1) if width > 3 else []
    if len(set(last)) < max(len(layout.sample), 2) or _are_entries([last]):
        return False
    is_square = layout.complete and len(last) == width - 1 > 3
    are_labels = set(last) <= set(layout.names) if layout.has_header else is_square
    return are_labels and _are_entries([row[: width - 1] for row in layout.sample])


def _without_totals(matrix: csr_array, labels: pl.Series, thing: str, reading: Reading) -> list[int]:
    """The rows that are nodes. One called Total is not; nor is one called All or the like that sums the others."""
    kept = list(range(len(labels)))
    for at in {0, len(labels) - 1} if len(labels) > 2 else ():
        is_total = re.match(TOTAL, labels[at]) is not None and at > 0
        if not is_total and _MAY_BE_TOTAL.fullmatch(labels[at]):
            is_total = np.allclose(2 * csr_array(matrix)[[at]].sum(axis=0), matrix.sum(axis=0), rtol=0.01)
        if is_total:
            reading.note(f"Skipped the {thing} {shown(labels[at])}, which holds totals.")
            kept.remove(at)
    return kept


def _are_positions(labels: pl.Series) -> bool:
    """Whether the labels only count, as R's V1, V2 and pandas' 0, 1 do."""
    numbers = labels.str.replace(r"^[VX]", "").to_list()
    return any(numbers == [str(at + start) for at in range(len(labels))] for start in (0, 1))


def _entries(batch: pl.DataFrame, columns: list[str], parser: WeightParser, reading: Reading) -> csr_array:
    cells = pl.concat([batch[name] for name in columns], rechunk=True)
    linked = (~cells.is_in([*_NO_LINK, "0", "0.0"]) & cells.is_not_null()).arg_true()
    column, row = np.divmod(linked.to_numpy().astype(np.int64), batch.height)
    cells = cells.gather(linked)
    if declined(reading.options.weight):
        cells = cells.str.strip_prefix("-")
    values = parser.parse(cells, lambda at: f"line {batch['line'][int(row[at])]}")
    return csr_array((values, (row, column)), shape=(batch.height, len(columns)))


def _likeness(labels: pl.Series) -> pl.Series:
    """The same for labels that differ in case, or as R's column names do from its row names."""
    return folded(labels).str.replace(r"^X(\d)", "$1").str.to_lowercase().str.replace_all(r"\W", ".")


def _filled_width(layout: Layout) -> int:
    """Without the empty columns at the right, and those beyond a header that hold only a remark."""
    width = layout.width
    remarks = len(layout.sample) // 2 if layout.has_header else 0
    while width and not layout.names[width - 1] and len(layout.column(width - 1)) <= remarks:
        width -= 1
    return width


def _are_entries(rows: Sequence[Row]) -> bool:
    cells = [cell for row in rows[:50] for cell in row[:200]]
    return sum(cell in _ENTRIES or is_number(cell) for cell in cells) >= 0.75 * len(cells)

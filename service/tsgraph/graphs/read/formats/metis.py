"""METIS files. networkit reads them, but crashes on a bad id and accepts a file that is cut short."""

import re
from pathlib import Path

import polars as pl

from tsgraph.errors import InputError
from tsgraph.graphs.read import limits
from tsgraph.graphs.read.formats.by_networkit import read_checked_metis
from tsgraph.graphs.read.formats.lines import check_nodes, numbered_lines, with_words
from tsgraph.graphs.read.network import Network
from tsgraph.graphs.read.reading import Reading, declined
from tsgraph.graphs.read.unpack import File
from tsgraph.graphs.read.weights import WeightParser

_HEADER = re.compile(r"(\d{1,18})\s+(\d{1,18})(?:\s+([01]{1,3})(?:\s+(\d{1,3}))?)?")


def looks_like_metis(file: File, *, named: bool) -> bool:
    """A file `named` like METIS is, unless its lines are plainly edges. Any other must agree with its header."""
    head = file.head().decode(errors="ignore")
    lines = [line.strip() for line in head.split("\n") if not line.startswith("%")]
    header = _HEADER.fullmatch(next(filter(None, lines), ""))
    if header is None or not all(re.fullmatch(r"[\d\s.eE+-]*", line) for line in lines):
        return False
    n, m, rows = int(header[1]), int(header[2]), [line.split() for line in filter(None, lines)][1:]
    complete = file.path.stat().st_size == len(head)
    lengths = {len(row) for row in (rows if complete else rows[:-1])}
    if named:
        return lengths not in ({2}, {3}, {4}) or (len(rows) <= n <= 2 * m)
    if not 0 < n <= limits.NODES or len(rows) > n or (not complete and len(lengths) < 3):
        return False
    try:
        _checked(file.path)
    except InputError:
        return False
    return True


def read_metis(path: Path, reading: Reading) -> Network:
    """networkit is given the checked entries alone, as it misreads node sizes and several weights a node."""
    n, entries = _checked(path)
    is_weighted = "weight" in entries.columns and not declined(reading.options.weight)
    if is_weighted:
        weights = WeightParser(reading).parse(entries["weight"], lambda at: f"line {entries['line'][at]}")
        entries = entries.with_columns(weight=weights)
    cell = pl.format("{} {}", "node", "weight") if is_weighted else pl.col("node").cast(pl.String)
    rows = entries.group_by("row").agg(cell.str.join(" ").alias("text"))
    text = pl.repeat("", n, eager=True).scatter(rows["row"] - 1, rows["text"])
    pairs = entries.filter(pl.col("row") <= pl.col("node")).height
    plain = reading.new_path()
    plain.write_text(f"{n} {pairs} {int(is_weighted)}\n{text.str.join(chr(10)).item()}\n", encoding="utf-8")
    return read_checked_metis(plain, reading)


def _checked(path: Path) -> tuple[int, pl.DataFrame]:
    """The number of nodes, and each listed neighbour as "line", "row", "node" and perhaps "weight"."""
    lines = numbered_lines(path).filter(~pl.col("text").str.starts_with("%"))
    filled = (lines["text"] != "").arg_true()
    header = _HEADER.fullmatch(lines["text"][filled[0]]) if len(filled) else None
    if header is None:
        raise InputError("a METIS file starts with its counts of nodes and edges. Add them, or give another --format.")
    n, m, code = int(header[1]), int(header[2]), (header[3] or "").zfill(3)
    limits.check_size(n, m)
    at_header = f"line {lines['line'][filled[0]]}: the METIS header promises"
    remedy = "The file is cut short or, if it is an edge list, needs --format edgelist."
    rows = lines[filled[0] + 1 :]
    if filled[-1] - filled[0] > n:
        raise InputError(f"{at_header} {n:,} nodes, and more follow. If it is an edge list, give --format edgelist.")

    skip = int(code[0]) + int(code[1]) * int(header[4] or 1)
    step = 1 + int(code[2])
    listed = with_words(rows.with_row_index("row", 1)).with_columns(pl.col("words").list.slice(skip))
    if (odd := listed.filter(pl.col("words").list.len() % step != 0)).height:
        raise InputError(f"line {odd['line'][0]}: a neighbour lacks its weight. Add it, or correct the header.")
    columns = {name: pl.col("words").list.gather_every(step, at) for at, name in enumerate(["node", "weight"][:step])}
    entries = listed.filter(pl.col("words").list.len() > 0).select("line", "row", **columns).explode(list(columns))
    check_nodes(entries, n)
    entries = entries.cast({"node": pl.UInt32})
    loops = entries.filter(pl.col("row") == pl.col("node")).height
    if 2 * m not in (entries.height, entries.height + loops):
        if rows.height < n:
            raise InputError(f"{at_header} {n:,} nodes, and {rows.height:,} follow. {remedy}")
        raise InputError(f"{at_header} {m:,} edges, and {(entries.height + loops) / 2:g} follow. {remedy}")
    one_way = entries.join(entries.select(row="node", node="row"), on=["row", "node"], how="anti").sort("line")
    if one_way.height:
        line, row, node = one_way.row(0)[:3]
        raise InputError(f"line {line}: node {row} lists {node}, which does not list it. METIS lists each edge twice.")
    return n, entries

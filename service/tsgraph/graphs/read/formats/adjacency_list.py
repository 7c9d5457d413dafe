"""Adjacency lists, as networkx writes them: each line is a node and then its neighbours."""

from pathlib import Path

import polars as pl

from tsgraph.errors import InputError
from tsgraph.graphs.read.formats.lines import numbered_lines
from tsgraph.graphs.read.network import Network
from tsgraph.graphs.read.reading import Reading


def read_adjacency_list(path: Path, reading: Reading) -> Network:
    lines = numbered_lines(path).filter(pl.col("text") != "", ~pl.col("text").str.contains("^[#%]"))
    if (attributed := lines.filter(pl.col("text").str.contains(r"\{.*\}$"))).height:
        raise InputError(f"line {attributed['line'][0]}: a multiline adjacency list is not read. Save an edge list.")
    lines = lines.with_columns(pl.col("text").str.replace(r"^(\w+):(\s+|$)", "$1 "))
    has_commas = lines["text"].str.contains("[,;]").any() and not lines["text"].str.contains(r"\s\S*[^,;]\s").any()
    rows = lines["text"].str.extract_all(r"[^\s,;]+" if has_commas else r"\S+")
    ends = pl.DataFrame({"source": rows.list.first(), "target": rows.list.slice(1)}).explode("target").drop_nulls()
    names = pl.concat([rows.list.first(), ends["target"]]).drop_nulls().unique(maintain_order=True)
    sources, targets = (column.cast(pl.Enum(names)).to_physical().to_numpy() for column in ends)
    reading.note("Read each line as a node followed by its neighbours. If it is one edge, give --format edgelist.")
    return Network(names, sources, targets)

"""Pajek networks and projects.

igraph reads the links, one kind of section at a time: given a whole file, it lets the last section set the direction
of them all, and refuses the titles, attributes and partitions that real files have.
"""

import re
from pathlib import Path

import numpy as np
import polars as pl
from scipy.sparse import coo_array

from tsgraph.errors import InputError
from tsgraph.graphs.build import numbered
from tsgraph.graphs.read import limits
from tsgraph.graphs.read.attributes import named_by
from tsgraph.graphs.read.formats.by_igraph import read_by_igraph
from tsgraph.graphs.read.formats.lines import check_nodes, numbered_lines, with_words
from tsgraph.graphs.read.network import Network, matrix_network
from tsgraph.graphs.read.reading import Reading, declined, shown
from tsgraph.graphs.read.weights import WeightParser

_LINKS = ("arcs", "edges", "arcslist", "edgeslist", "matrix")
_OTHER_PARTS = ("partition", "vector", "permutation", "cluster", "hierarchy")  # each has its own *Vertices
_VERTICES = re.compile(r"\*vertices\s+(\d{1,18})(?:\s+(\d{1,18}))?", re.IGNORECASE)
_LABEL = r'^\S+\s+(?:"((?:[^"\\]|\\.)*)"(?:\s|$)|"(.*?)"(?:\s+-?[\d.]|$)|(\S+))'


def read_pajek(path: Path, reading: Reading) -> Network:
    heading, sections = _sections(path, reading)
    n, first_mode = int(heading[1]), int(heading[2] or 0)
    limits.check_claim(n)
    if first_mode > n:
        raise InputError(f"*Vertices has {first_mode} nodes in the first mode, of {n} in all. Correct the counts.")
    second_mode = np.arange(n) >= first_mode if 0 < first_mode < n else None
    names, attributes = _nodes(sections.pop("vertices", None), n, reading)
    parts = [_links(kind, lines, n, first_mode, reading) for kind, lines in sections.items()]
    if not parts:
        raise InputError("it has no edges.")
    links = pl.concat(parts)
    sources, targets, weights, arcs = (column.to_numpy() for column in links)
    if list(sections) == ["matrix"] and second_mode is None and not reading.options.bipartite:
        network = matrix_network(coo_array((weights, (sources, targets)), shape=(n, n)), reading)
        sources, targets, arcs = network.sources, network.targets, np.asarray(network.directed)
        return Network(names, sources, targets, network.weights, arcs, attributes)
    return Network(names, sources, targets, None if (weights == 1).all() else weights, arcs, attributes, second_mode)


def _sections(path: Path, reading: Reading) -> tuple[re.Match[str], dict[str, pl.DataFrame]]:
    """The first network's *Vertices line, and its lines by kind of section. Empty sections are left out."""
    lines = numbered_lines(path).filter(pl.col("text") != "", ~pl.col("text").str.contains(r"^(%|#|/\*)"))
    starts = lines["text"].str.starts_with("*").arg_true().to_list()
    heading: re.Match[str] | None = None
    before = ""
    sections: dict[str, list[pl.DataFrame]] = {}
    for start, end in zip(starts, [*starts[1:], lines.height], strict=False):
        line, text = lines.row(start)
        kind = re.split(r"[\s:]", text[1:].lower().strip())[0]
        kind = "arcs" if kind == "links" else kind  # Infomap's word
        if heading is None:
            heading = _VERTICES.match(text) if before not in _OTHER_PARTS else None
            before = kind
        elif kind in ("network", "vertices", *_OTHER_PARTS):
            reading.note(f"Read the first network of the project, and nothing from line {line} on.")
            break
        elif kind not in _LINKS:
            raise InputError(f"line {line}: {shown(text)} is no section of a Pajek network. Correct or remove it.")
        if heading is not None and end > start + 1:
            sections.setdefault(kind, []).append(lines[start + 1 : end])
    if heading is None:
        raise InputError("a Pajek file needs a line such as '*Vertices 10'. Add it, or give another --format.")
    return heading, {kind: pl.concat(parts) for kind, parts in sections.items()}


def _nodes(lines: pl.DataFrame | None, n: int, reading: Reading) -> tuple[pl.Series, pl.DataFrame | None]:
    """Labels name the nodes if no two are the same. A node without one has its number."""
    ids = numbered(n, 1)
    if lines is None:
        return ids, None
    lines = lines.with_columns(node=pl.col("text").str.extract(r"^(\S+)"))
    check_nodes(lines, n)
    escaped, *others = lines["text"].str.extract_groups(_LABEL).struct.unnest()
    labels = escaped.str.replace_all('\\"', '"', literal=True).fill_null(others[0]).fill_null(others[1])
    labels = labels.str.replace_all("&#34;", '"', literal=True).str.strip_chars().replace("", None)
    labels = ids.clone().scatter(lines["node"].cast(pl.Int64) - 1, labels).fill_null(ids)
    return named_by(ids, pl.DataFrame({"label": labels}), ["label"], reading)


def _links(kind: str, lines: pl.DataFrame, n: int, first_mode: int, reading: Reading) -> pl.DataFrame:
    """The source, target, weight and direction of the links in all the sections of one kind."""
    lines, words = with_words(lines), pl.col("words")
    if kind == "matrix":
        return _matrix_links(lines, n, first_mode, reading)
    if kind.endswith("list"):
        lines = lines.with_columns(words.list.eval(pl.element().str.strip_prefix("-")))
        check_nodes(lines.select("line", node=words).explode("node"), n)
        lines, weights = lines.filter(words.list.len() > 1), None
        text = lines["words"].list.join(" ")
    else:
        # A line may name its relation first, as in "2: 1 5", and may end in attributes for drawing.
        lines = with_words(lines.with_columns(pl.col("text").str.replace(r"^\d+:\s*", "")))
        check_nodes(pl.concat(lines.select("line", node=words.list.get(at, null_on_oob=True)) for at in (0, 1)), n)
        third = words.list.get(2, null_on_oob=True)
        is_attribute = ((words.list.len() > 3) & third.str.contains("^[A-Za-z]")) | third.str.starts_with("[")
        weights = _weights(lines.select("line", cell=pl.when(~is_attribute).then(third)), reading)
        text = lines["words"].list.head(2).list.join(" ")
    copy = reading.new_path()
    section = "*Arcslist" if kind.endswith("list") else "*Arcs"
    copy.write_text(f"*Vertices {n}\n{section}\n{text.str.join(chr(10)).item()}\n")
    ends = read_by_igraph(copy, "Read_Pajek")[1]
    return ends.with_columns(weight=1.0 if weights is None else weights, arc=kind.startswith("arcs"))


def _matrix_links(lines: pl.DataFrame, n: int, first_mode: int, reading: Reading) -> pl.DataFrame:
    """Rows may be wrapped over lines, and a network with several relations has a matrix for each."""
    height, width = (first_mode, n - first_mode) if 0 < first_mode < n else (n, n)
    cells = lines.select("line", cell="words").explode("cell")
    if not n or cells.height % (height * width):
        raise InputError(
            f"line {cells['line'][-1]}: the matrix ends after {cells.height:,} cells, and should be {height} by "
            f"{width}. Correct it, or the counts after *Vertices."
        )
    cells = cells.with_row_index().filter(pl.col("cell").cast(pl.Float64, strict=False).ne_missing(0))
    index = pl.col("index").cast(pl.Int64) % (height * width)
    ends = cells.select(source=index // width, target=index % width + n - width).cast(pl.Int32)
    return ends.with_columns(weight=_weights(cells, reading), arc=True)


def _weights(cells: pl.DataFrame, reading: Reading) -> pl.Series:
    if declined(reading.options.weight):
        return pl.Series(np.ones(cells.height))
    return pl.Series(WeightParser(reading).parse(cells["cell"], lambda at: f"line {cells['line'][at]}", missing=1.0))

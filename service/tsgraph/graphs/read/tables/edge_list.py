"""A table with one edge a row: CSV, TSV, NCOL, SNAP, KONECT and networkx's edge lists."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from tsgraph.errors import InputError
from tsgraph.graphs.read import limits
from tsgraph.graphs.read.network import Network
from tsgraph.graphs.read.reading import Reading, counted, declined, shown
from tsgraph.graphs.read.tables.cells import SPACE
from tsgraph.graphs.read.tables.columns import find_ends, find_weight
from tsgraph.graphs.read.tables.ids import renamed, with_tidy_names
from tsgraph.graphs.read.tables.layout import Layout
from tsgraph.graphs.read.tables.numbering import Numbering
from tsgraph.graphs.read.tables.table import Table
from tsgraph.graphs.read.vocabulary import words
from tsgraph.graphs.read.weights import WeightParser, is_number

_KONECT = re.compile(r"%\s*(sym|asym|bip)\b")
_DIRECTION = re.compile(r"[#%]\s*(un)?directed\b", re.IGNORECASE)
_EDGE_COUNT = re.compile(r"#\s*Nodes:\s*\d+\s+Edges:\s*(\d+)|%\s*(\d+)\s+\d+\s+\d+\s*$")
_TOTAL = r"(?i)^((grand |sub)?totals?|sum|summe|gesamt):?$|^\(\d+ rows?\)$"


def read_edge_list(table: Table, reading: Reading) -> Network:
    layout = table.layout
    if not layout.sample:
        raise InputError("it has a header and no edges.")
    ends = find_ends(layout, reading)
    if reading.options.source is None:
        _check_spaces(layout)
    user, other = (words(layout.names[end]).removesuffix(" id") for end in ends)
    if user == "user" and other in ("item", "movie", "product") and not reading.options.bipartite:
        reading.note(f"Users and {other}s with the same id are one node. To keep them apart, give --bipartite.")
    weights = _Weights(layout, ends, reading)
    kind = _direction_column(layout, ends)
    reading.facts.update(source=layout.names[ends[0]] or ends[0] + 1, target=layout.names[ends[1]] or ends[1] + 1)

    numbering = Numbering()
    sources, targets, arcs, edges = [], [], [], 0
    for batch in table.batches([at for at in (*ends, weights.column, kind) if at is not None]):
        batch = _with_both_ends(batch, ends, reading)
        codes = numbering.codes(pl.concat([batch[str(end)] for end in ends]))
        sources.append(codes[: batch.height])
        targets.append(codes[batch.height :])
        weights.add(batch)
        if kind is not None:
            arcs.append((batch[str(kind)].str.to_lowercase().fill_null("") != "undirected").to_numpy())
        edges += batch.height
        limits.check_size(numbering.count, edges)
    if not edges:
        raise InputError("it has no edges.")

    directed = _declared_direction(layout) if kind is None else np.concatenate(arcs)
    network = Network(
        numbering.names(), np.concatenate(sources), np.concatenate(targets), weights.all(), directed, ordered=False
    )
    if table.comments_skipped:
        reading.note(f"Skipped {counted(table.comments_skipped, 'comment line')} among the rows.")
    if any(re.match(r"%\s*bip\b", line) for line in layout.comments):
        reading.options = reading.options.model_copy(update={"bipartite": True})
    if not layout.has_header and reading.options.header is None:
        network = _without_first_row(network, layout, ends, reading)
    _compare_count(layout, len(network.sources), reading)
    return with_tidy_names(network, reading)


class _Weights:
    """Gathers the weights from a column of numbers, or of the dictionaries that networkx writes."""

    def __init__(self, layout: Layout, ends: tuple[int, int], reading: Reading) -> None:
        self._reading, self._key, self._lacking = reading, None, 0
        self._parts: list[NDArray[np.float64]] = []
        last, choice = layout.column(layout.width - 1), reading.options.weight
        self.column: int | None = layout.width - 1
        if layout.width > 2 and last and all(re.fullmatch(r"\{.*\}", cell) for cell in last) and not declined(choice):
            self._key = choice or "weight"
        else:
            self.column = find_weight(layout, ends, reading)
        self._name = self._key or (self.column is not None and (layout.names[self.column] or self.column + 1))
        # Spaces cannot show an empty cell, and in NCOL and networkx files the weight is optional.
        self._optional = self._key is not None or (layout.splitter.separator == SPACE and not layout.has_header)
        self._parser = WeightParser(reading, point_may_group=layout.splitter.separator == ";")

    def add(self, batch: pl.DataFrame) -> None:
        if self.column is None:
            return
        cells = batch[str(self.column)]
        if self._key is not None:
            cells = cells.str.extract(rf"""['"]{pl.escape_regex(self._key)}['"]:\s*(?:np\.\w+\()?['"]?([^,'")}}]+)""")
        self._lacking += cells.null_count()
        self._parts.append(self._parser.parse(cells, line_place(batch), 1.0 if self._optional else None))

    def all(self) -> NDArray[np.float64] | None:
        if self._lacking == sum(map(len, self._parts)):
            if self._key is not None and self._reading.options.weight is not None:
                raise InputError(f"no edge has the attribute {shown(self._key)} for --weight. Check its spelling.")
            return None
        self._reading.facts["weight"] = self._name
        if self._lacking:
            self._reading.note(f"Gave the weight 1 to {counted(self._lacking, 'edge')} without one.")
        weights = np.concatenate(self._parts)
        self._parts.clear()
        return weights


def line_place(batch: pl.DataFrame) -> Callable[[int], str]:
    return lambda row: f"line {batch['line'][row]}"


def _with_both_ends(batch: pl.DataFrame, ends: tuple[int, int], reading: Reading) -> pl.DataFrame:
    """The batch without a spreadsheet's row of totals. Any other row that lacks an end is an error."""
    source, target = (batch[str(end)] for end in ends)
    if not source.has_nulls() and not target.has_nulls():
        return batch
    lacking = source.is_null() | target.is_null()
    faulty = (lacking & ~source.fill_null(target).str.contains(_TOTAL).fill_null(False)).arg_true()
    if len(faulty):
        end = "source" if source[faulty[0]] is None else "target"
        raise InputError(f"line {batch['line'][faulty[0]]}: the edge has no {end}. Fill it in or remove the row.")
    reading.note(f"Skipped the total on line {batch['line'].filter(lacking)[0]}.")
    return batch.filter(~lacking)


def _check_spaces(layout: Layout) -> None:
    """Refuse a table separated by spaces whose names hold spaces too."""
    if layout.splitter.separator != SPACE or layout.has_header or layout.width < 3:
        return
    texts = [{x for x in layout.column(at) if not is_number(x) and x[0] != "{"} for at in range(min(layout.width, 4))]
    last = layout.column(layout.width - 1)
    is_ragged = len(last) < len(layout.sample) and sum(not is_number(x) and x[0] != "{" for x in last) > len(last) / 2
    in_two_words = len(texts) == 4 and texts[0] & texts[2] and texts[1] & texts[3] and not texts[0] & texts[1]
    if is_ragged or in_two_words:
        raise InputError(
            f"from line {layout.first_line} on, the rows look as if names held spaces. Put quotes round such names, "
            "separate the cells with tabs or commas, or give --source and --target."
        )


def _direction_column(layout: Layout, ends: tuple[int, int]) -> int | None:
    """Gephi's Type."""
    for at, name in enumerate(layout.names):
        if at not in ends and words(name) in ("type", "edge type", "direction"):
            kinds = {cell.lower() for cell in layout.column(at)}
            if kinds and kinds <= {"directed", "undirected"}:
                return at
    return None


def _declared_direction(layout: Layout) -> bool | None:
    for line in layout.comments:
        if konect := _KONECT.match(line):
            return konect[1] != "sym"
        if snap := _DIRECTION.match(line):
            return snap[1] is None
    return None


def _compare_count(layout: Layout, edges: int, reading: Reading) -> None:
    """Only a note: SNAP counts some graphs' pairs once and lists them twice, and people cut samples from files."""
    for line in layout.comments:
        if (match := _EDGE_COUNT.match(line)) and edges < int((match[1] or match[2])[:18]):
            reading.note(
                f"A comment promises {match[1] or match[2]} edges and {edges:,} follow: is the file cut short?"
            )


def _without_first_row(network: Network, layout: Layout, ends: tuple[int, int], reading: Reading) -> Network:
    """Drop a first row that only the whole file shows to be no edge: a header in unknown words, or a line of counts."""
    first = [layout.sample[0][at] for at in ends]
    rest = len(network.sources) - 1
    counts = rest >= 10 and first[1] == str(rest) and first[0].isdecimal() and not any(layout.sample[0][2:])
    wordy = rest >= 5 and all(re.fullmatch(r"[^\W\d]([^\W\d]|[ .()-])+( ?[12])?", cell) for cell in first)
    wordy = wordy and not any(map(is_number, layout.sample[0])) and min(map(len, first)) > 2
    if counts or wordy:
        n = len(network.names)
        degrees = np.zeros(n, dtype=np.int64)
        for others in network.sources[1:], network.targets[1:]:
            np.add.at(degrees, others, 1)
        if counts:
            linked = np.count_nonzero(degrees)
            drop = linked <= int(first[0][:18]) <= 1.1 * linked and rest > int(first[0][:18])
        else:
            single = degrees == 1
            lone_pairs = np.count_nonzero(single[network.sources[1:]] & single[network.targets[1:]])
            drop = degrees[network.sources[0]] == degrees[network.targets[0]] == 0 and lone_pairs <= rest / 100
        if drop:
            reading.facts["header"] = True
            reading.note(
                f"Took the first row, {shown(' '.join(first))}, for a header. If it is an edge, give --no-header."
            )
            weights = None if network.weights is None else network.weights[1:]
            network = replace(network, sources=network.sources[1:], targets=network.targets[1:], weights=weights)
            return renamed(network, network.names.scatter(np.flatnonzero(degrees == 0), None))
    if not any(map(is_number, layout.sample[0])):
        reading.note(f"Took the first row, {shown(' '.join(first))}, for an edge. If it is a header, give --header.")
    return network

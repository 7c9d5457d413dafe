"""A table with one edge a row: CSV, TSV, NCOL, SNAP, KONECT and networkx's edge lists."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from tsgraph.errors import InputError
from tsgraph.graphs import limits
from tsgraph.graphs.network import Network
from tsgraph.graphs.reading import Reading, counted, declined, shown
from tsgraph.graphs.tables.cells import SPACE
from tsgraph.graphs.tables.columns import find_ends, find_weight, title
from tsgraph.graphs.tables.layout import Layout
from tsgraph.graphs.tables.table import Table
from tsgraph.graphs.vocabulary import words
from tsgraph.graphs.weights import WeightParser, is_number

_KONECT = re.compile(r"%\s*(sym|asym|bip)\b")
_DIRECTION = re.compile(r"[#%]\s*(un)?directed\b", re.IGNORECASE)
_EDGE_COUNT = re.compile(r"#\s*Nodes:\s*\d+\s+Edges:\s*(\d+)|%\s*(\d+)\s+\d+\s+\d+\s*$")
WHOLE_FLOAT = r"^-?(0|[1-9]\d{0,14})\.0+$|^-?\d\.\d{18}e\+\d\d$"  # as pandas and NumPy write a whole number


def read_edge_list(table: Table, reading: Reading) -> Network:
    layout = table.layout
    if not layout.sample:
        raise InputError("it has a header and no edges.")
    ends = find_ends(layout, reading)
    _check_spaces(layout, ends)
    weights = _Weights(layout, ends, reading)
    kind = _direction_column(layout, ends)
    reading.facts.update(source=layout.names[ends[0]] or ends[0] + 1, target=layout.names[ends[1]] or ends[1] + 1)

    categories = pl.Categories.random()
    sources, targets, arcs, edges = [], [], [], 0
    for batch in table.batches([at for at in (*ends, weights.column, kind) if at is not None]):
        pair = batch.select(source=str(ends[0]), target=str(ends[1]))
        if pair["source"].has_nulls() or pair["target"].has_nulls():
            at = (pair["source"].is_null() | pair["target"].is_null()).arg_true()[0]
            end = "source" if pair["source"][at] is None else "target"
            raise InputError(f"line {batch['line'][at]}: the edge has no {end}. Fill it in or remove the row.")
        coded = pair.cast(pl.Categorical(categories))
        sources.append(coded["source"])
        targets.append(coded["target"])
        weights.add(batch)
        if kind is not None:
            arcs.append((batch[str(kind)].str.to_lowercase().fill_null("") != "undirected").to_numpy())
        edges += batch.height
        limits.check_size(int(max(column.to_physical().to_numpy().max() for column in coded)), edges)
    if not edges:
        raise InputError("it has no edges.")

    names = categories.to_series()
    directed = _declared_direction(layout) if kind is None else np.concatenate(arcs)
    network = Network(names, _codes(sources), _codes(targets), weights.all(), directed, ordered=False)
    if table.comments_skipped:
        reading.note(f"Skipped {counted(table.comments_skipped, 'comment line')} among the rows.")
    if any(line.startswith("% bip") or line.startswith("%bip") for line in layout.comments):
        reading.options = reading.options.model_copy(update={"bipartite": True})
    if not layout.has_header and reading.options.header is None:
        network = _without_first_row(network, layout, ends, reading)
    _compare_count(layout, len(network.sources), reading)
    return _with_tidy_names(network, reading)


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


def _codes(parts: list[pl.Series]) -> NDArray[np.uint32]:
    codes = np.concatenate([part.to_physical().to_numpy() for part in parts])
    parts.clear()
    return codes


def _check_spaces(layout: Layout, ends: tuple[int, int]) -> None:
    """Where spaces separate the cells, words in a column that only some rows reach are parts of names."""
    last = layout.width - 1
    if layout.splitter.separator == SPACE and not layout.has_header and last not in ends:
        cells = layout.column(last)
        if len(cells) < len(layout.sample) and sum(not is_number(x) and x[0] != "{" for x in cells) > len(cells) / 2:
            raise InputError(
                f"from line {layout.first_line} on, only some rows reach {title(layout, last)}, as if names held "
                "spaces. Put quotes round such names, or separate the cells with tabs or commas."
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
            weights, directed = (x[1:] if isinstance(x, np.ndarray) else x for x in (network.weights, network.directed))
            network = Network(network.names, network.sources[1:], network.targets[1:], weights, directed, ordered=False)
            return _renamed(network, network.names.scatter(np.flatnonzero(degrees == 0), None))
    if not any(map(is_number, layout.sample[0])):
        reading.note(f"Took the first row, {shown(' '.join(first))}, for an edge. If it is a header, give --header.")
    return network


def _with_tidy_names(network: Network, reading: Reading) -> Network:
    """Read 7.0 as 7 where every id is a whole number, and point out ids that a program seems to have damaged."""
    names = network.names
    floats = names.str.contains(WHOLE_FLOAT)
    odd = names.filter(~floats & ~names.str.contains(r"^-?(0|[1-9]\d*)$"))
    if floats.any() and odd.is_empty():
        values = names.cast(pl.Float64)
        if (values == values.floor()).all() and (values.abs() < 2**53).all():
            reading.note(f"Read ids such as {shown(names.filter(floats)[0])} as whole numbers.")
            return _renamed(network, values.cast(pl.Int64).cast(pl.String))
    suspect = odd.filter(odd.str.contains(r"^(\\N|#N/A|#REF!|#NAME\?|\d[.,]\d+E\+\d+)$"))
    if len(suspect) or (0 < len(odd) <= 2 and len(names) > 10):
        reading.note(f"Read {shown(min(suspect if len(suspect) else odd))} as a node's name. Check that it is one.")
    elif (broken := odd.filter(odd.str.contains("\n", literal=True))).len():
        reading.note(f"The name {shown(min(broken))} spans lines. Check the file for a stray quote.")
    return network


def _renamed(network: Network, names: pl.Series) -> Network:
    """Nodes that now have the same name become one, and those with none go."""
    kept = names.drop_nulls().unique()
    codes = names.cast(pl.Enum(kept)).to_physical().fill_null(0).to_numpy()
    return replace(network, names=kept, sources=codes[network.sources], targets=codes[network.targets])

"""A sample of each column of an edge table, and the kind of values that it holds."""

import math
import re
import statistics
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

from tsgraph.graphs.read.reading import shown
from tsgraph.graphs.read.tables.layout import Row
from tsgraph.graphs.read.vocabulary import words
from tsgraph.graphs.read.weights import TRUTH, is_number

MISSING = {"", "-", ".", "NA", "N/A", "n/a", "NaN", "nan", "NULL", "null", "None", "\\N"}
FEW_ROWS = 8  # in fewer, repeats and their absence say nothing about a column
_MOST = 0.9  # the share of cells that settles a column's kind, or a rule among columns; real tables have strays
_ROW_NUMBERS = ("", "id", "index", "row", "no", "nr", "unnamed 0", "edge", "edge id")
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE = re.compile(
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](19|20)\d\d|\d\d?/\d\d?/\d\d|(19|20)\d\d-[01]\d|\d\d?:\d\d(:\d\d)?"
    rf"|(\w{{3}},? )?(\d\d?[- ]{_MONTH}[- ]\d+|{_MONTH} \d\d?,? [\d:]+))([T ,].*)?",
    re.IGNORECASE,
)
_YEAR_OR_EPOCH = re.compile(r"(1[89]|20)\d\d(\.0+)?|(19|20)\d\d[01]\d[0-3]\d|(1\d{9}|[89]\d{8})(\d{3}|\.\d+)?")


class Kind(Enum):
    TEXT = auto()
    WHOLE = auto()
    FRACTION = auto()
    FLAG = auto()  # 0 and 1, or yes and no
    TIME = auto()  # whole numbers that look like years, 20240131 or seconds since 1970
    DATE = auto()


@dataclass(frozen=True, eq=False)
class Column:
    """`cells` has one entry for each row of the sample, which is empty where the value is missing."""

    at: int
    name: str
    cells: list[str]

    @property
    def title(self) -> str:
        """The column as the user would call it."""
        return f"column {shown(self.name)}" if self.name else f"column {self.at + 1}"

    @property
    def argument(self) -> str:
        """The column as an option names it on any shell's command line."""
        if not re.fullmatch(r"[^\W\d][\w .]*", self.name):
            return str(self.at + 1)
        return f'"{self.name}"' if " " in self.name else self.name

    @cached_property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @cached_property
    def counts(self) -> Counter[str]:
        return Counter(self.filled)

    @cached_property
    def members(self) -> Counter[str]:
        """The parts of the cells that could be lists, if many could."""
        lists = [parts for cell in self.counts if len(parts := re.split("[;|,]", cell)) > 1]
        if len(lists) <= len(self.counts) / 4:
            return Counter()
        return Counter(part.strip(" []'\"") for parts in lists for part in parts)

    @cached_property
    def numbers(self) -> list[float]:
        """The values of the cells that are numbers, roughly: a comma is taken for a decimal mark."""
        plain = (cell.replace(",", ".").replace("−", "-") for cell in self.filled if is_number(cell))
        return [_rough_value(cell) for cell in plain]

    @cached_property
    def kind(self) -> Kind:
        enough = _MOST * len(self.filled)
        if len(self.filled) >= FEW_ROWS and {cell.lower() for cell in self.counts} <= {"0", "1", "0.0", "1.0", *TRUTH}:
            return Kind.FLAG
        if self._count(_DATE) > enough:
            return Kind.DATE
        if len(self.numbers) <= enough:
            return Kind.TEXT
        if self._count(_YEAR_OR_EPOCH) == len(self.filled):
            return Kind.TIME
        return Kind.WHOLE if sum(value.is_integer() for value in self.numbers) > enough else Kind.FRACTION

    @property
    def is_numeric(self) -> bool:
        return len(self.numbers) > len(self.filled) / 2

    @property
    def is_unique(self) -> bool:
        """Whether nearly every row has a value of its own."""
        return len(self.counts) >= _MOST * len(self.cells)

    @cached_property
    def is_rising(self) -> bool:
        """Whether these are many whole numbers that never fall, as the times of a log and sorted ids are."""
        is_whole = self.kind in (Kind.WHOLE, Kind.TIME)
        return is_whole and len(self.counts) >= 10 and self.numbers == sorted(self.numbers)

    @cached_property
    def step(self) -> int:
        """The greatest common divisor of the differences between whole numbers; 1 for other values."""
        if self.kind not in (Kind.WHOLE, Kind.TIME):
            return 1
        return math.gcd(*(int(value - self.numbers[0]) for value in self.numbers if value.is_integer())) or 1

    @cached_property
    def quantiles(self) -> list[float]:
        """The deciles of the distinct values, if these are many whole numbers."""
        values = set(self.numbers) if self.kind is Kind.WHOLE else set()
        return statistics.quantiles(values, n=10) if len(values) >= 50 else []

    @property
    def numbers_rows(self) -> bool:
        """Whether, under a header, this is the leading column of row numbers that R and pandas write."""
        if self.at > 1 or words(self.name) not in _ROW_NUMBERS or len(self.counts) < len(self.filled):
            return False
        return all(cell.isdecimal() for cell in self.counts) if self.name else self.at == 0

    def share_in(self, other: "Column") -> float:
        """The share of this column's cells whose value the other has too."""
        return sum(self.counts[cell] for cell in self.counts.keys() & other.counts.keys()) / max(len(self.filled), 1)

    def _count(self, pattern: re.Pattern[str]) -> int:
        return sum(count for cell, count in self.counts.items() if pattern.fullmatch(cell))


def _rough_value(number: str) -> float:
    """Thousands marks are dropped, and a number too large for a float is taken as the largest."""
    digits = re.sub(r"[^\d.eE+-]", "", number)
    value = float(digits.replace(".", "") if digits.count(".") > 1 else digits)
    return max(min(value, 1e300), -1e300)


def columns_of(names: Sequence[str], rows: Sequence[Row]) -> list[Column]:
    return [Column(at, name, ["" if row[at] in MISSING else row[at] for row in rows]) for at, name in enumerate(names)]


def determines(keys: Sequence[str], values: Sequence[str]) -> bool:
    """Whether nearly every key stands beside only one value."""
    pairs = {pair for pair in zip(keys, values, strict=True) if all(pair)}
    return len({key for key, _ in pairs}) >= _MOST * len(pairs)

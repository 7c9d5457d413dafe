"""Which columns of an edge table hold the ends and the weight."""

import re
from itertools import combinations

from tsgraph.errors import InputError
from tsgraph.graphs.read.reading import Reading, declined, listed, position, shown
from tsgraph.graphs.read.tables.layout import Layout
from tsgraph.graphs.read.vocabulary import end_columns, is_no_weight, is_time, weight_column, words
from tsgraph.graphs.read.weights import are_times, is_number

_ROW_NUMBERS = ("", "id", "index", "row", "no", "nr", "unnamed 0", "edge", "edge id")


def title(layout: Layout, at: int) -> str:
    """A column as the user would call it."""
    return f"column {shown(layout.names[at])}" if layout.names[at] else f"column {at + 1}"


def find_ends(layout: Layout, reading: Reading) -> tuple[int, int]:
    """The source and target columns: as the options say, else as the header does, else by their content."""
    options = reading.options
    source, target = (
        None if choice is None else position(choice, layout.names, option)
        for choice, option in ((options.source, "source"), (options.target, "target"))
    )
    if source is None or target is None:
        found = end_columns(layout.names) or _ends_by_content(layout, reading, source if target is None else target)
        others = [at for at in found if at not in (source, target)]
        source, target = others[0] if source is None else source, others[-1] if target is None else target
    if source == target:
        raise InputError(f"--source and --target both name {title(layout, source)}. Give two different columns.")
    return source, target


def find_weight(layout: Layout, ends: tuple[int, int], reading: Reading) -> int | None:
    """The column of weights: as the option says, else one named like a weight, else a third column of numbers."""
    choice = reading.options.weight
    if declined(choice):
        return None
    if choice is not None:
        return position(choice, layout.names, "weight")
    others = [at for at in range(layout.width) if at not in ends and not _numbers_rows(layout, at)]
    others = [at for at in others if layout.column(at) or (layout.names[at] and not layout.complete)]
    named = weight_column([layout.names[at] for at in others])
    if named is not None and "weight" in layout.names[others[named]].lower():
        return others[named]
    numeric = [at for at in others if _is_numeric(layout, at)]
    if named is not None and others[named] in numeric:
        likely = [others[named]]
    else:
        likely = [at for at in numeric if not is_no_weight(layout.names[at]) and not _holds_times(layout, at)]
        if len(others) > 2 or not likely or not _may_be_weight(layout, likely[0], ends):
            likely = []
        elif not layout.has_header:
            del likely[1:]
    if len(likely) == 1:
        reading.note(f"Took {title(layout, likely[0])} for the weight. If it is not one, give --weight none.")
        return likely[0]
    if numeric:
        why = f", as {title(layout, numeric[0])} looks like a time" if _holds_times(layout, numeric[0]) else ""
        reading.note(f"Every edge weighs 1{why}. To take the weights from a column, give --weight.")
    return None


def _may_be_weight(layout: Layout, at: int, ends: tuple[int, int]) -> bool:
    """Without a header, custom puts the weight third. Under an unknown name it must hold only numbers above zero."""
    if not layout.has_header:
        return at == max(ends) + 1
    return all(re.fullmatch(r"(?=.*[1-9])\d*[.,]?\d+([eE][-+]?\d+)?", cell) for cell in layout.column(at))


def _holds_times(layout: Layout, at: int) -> bool:
    cells = layout.column(at)
    return is_time(layout.names[at]) or are_times(cells) or (not layout.names[at] and _is_clock(cells))


def _is_clock(cells: list[str]) -> bool:
    """Whether these are many whole numbers that only rise, as the times of a log do."""
    ticks = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 20]
    return len(ticks) == len(cells) >= 50 and ticks == sorted(ticks) and len(set(ticks)) >= 10


def _ends_by_content(layout: Layout, reading: Reading, given: int | None) -> tuple[int, int]:
    """The first two columns that could hold nodes, unless another pair shares far more values."""
    filled = [at for at in range(layout.width) if layout.column(at) or at == given]
    if len(filled) < 2:
        raise InputError(
            f"line {layout.first_line}: there is only one column, and an edge needs two. "
            "Give --separator, or --format if this is not a table."
        )
    if not layout.has_header and len(filled) > 5:
        raise InputError(
            f"it has {len(filled)} columns and no header; the first row is {listed(layout.sample[0])}. "
            "Give --source and --target as positions, from 1."
        )
    weight = reading.options.weight
    if weight is not None and (weight.isdecimal() or weight in layout.names) and len(filled) > 2:
        filled = [at for at in filled if at != position(weight, layout.names, "weight")]
    possible = [at for at in filled if at == given or not _holds_no_nodes(layout, at)]
    if len(possible) < 2 and layout.names[0] and _numbers_rows(layout, 0):
        possible = [0, *(at for at in possible if at)]
    if len(possible) < 2:
        if layout.has_header and any("weight" in layout.names[at].lower() for at in filled):
            raise InputError(f"of the columns {listed(layout.names)}, no two hold nodes. Give --source and --target.")
        possible = filled
    values = {at: set(layout.column(at)) for at in possible[:12]}
    pairs = [pair for pair in combinations(values, 2) if given is None or given in pair]
    if not pairs:
        raise InputError("the header does not say which columns are the ends. Give both --source and --target.")

    def shared(pair: tuple[int, int]) -> int:
        """Small numbers turn up in ids and weights alike, so only shared names count."""
        return sum(not is_number(cell) for cell in values[pair[0]] & values[pair[1]])

    best = max(pairs, key=shared)
    ends = best if shared(best) > 1 + 4 * shared(pairs[0]) else pairs[0]
    if len(filled) > 2 and (layout.has_header or ends != (0, 1)):
        reading.note(
            f"Took {title(layout, ends[0])} and {title(layout, ends[1])} for the ends of each edge. "
            "To choose others, give --source and --target."
        )
    return ends


def _holds_no_nodes(layout: Layout, at: int) -> bool:
    name, cells = layout.names[at], layout.column(at)
    if layout.has_header:
        return _numbers_rows(layout, at) or is_time(name) or weight_column([name]) is not None
    if at > 0 or layout.width < 3:
        return False
    if set(cells) <= {"a", "e"} and any(line.startswith("p ") for line in layout.titles):  # DIMACS marks its lines
        return True
    # A contact log starts with the time, and the next two columns are plainly of another kind.
    second, third = set(layout.column(1)), set(layout.column(2))
    if are_times(cells):
        return not any(are_times(layout.column(other)[:1]) for other in (1, 2))
    return _is_clock(cells) and second.isdisjoint(cells) and len(second & third) > max(10, len(second) / 4)


def _numbers_rows(layout: Layout, at: int) -> bool:
    """Whether this is the leading column of row numbers that R and pandas write."""
    if not layout.has_header or at > 1 or words(layout.names[at]) not in _ROW_NUMBERS:
        return False
    cells = layout.column(at)
    if not layout.names[at]:
        return at == 0 and len(set(cells)) == len(cells)
    return all(cell.isdecimal() for cell in cells) and len(set(cells)) == len(cells)


def _is_numeric(layout: Layout, at: int) -> bool:
    cells = layout.column(at)
    return sum(map(is_number, cells)) > len(cells) / 2

"""The labelled tree as lines of text: one row a block, with branches to scale."""

import math
import shutil
import textwrap
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray
from rich.cells import cell_len, set_cell_size

from tsgraph.report.descriptions import share_explained
from tsgraph.results.groups import cut
from tsgraph.results.view import FitView
from tsgraph.text import printable
from tsgraph.trees.tree import Tree

DEFAULT_WIDTH = 120
WEAK_SUPPORT = 0.7

_LEFT, _RIGHT, _UP, _DOWN = 1, 2, 4, 8
_WEAK, _LEADER = 16, 17
_UNICODE = " ───│╯╰┴│╮╭┬│┤├┼╌·"  # indexed by the directions in which lines leave a cell
_ASCII = " ---|+`+|+,+|+++~."
_COLOURS = (33, 166, 35, 161, 98, 136, 37, 168, 64, 67, 131, 134)  # of 256, legible on dark and on light
_NARROWEST = 40


def terminal_width() -> int:
    return shutil.get_terminal_size((DEFAULT_WIDTH, 0)).columns


def caption(view: FitView, notes: Iterable[str], width: int) -> str:
    """What was fitted and how well, and the notes."""
    fit, left_out = view.fit, int((view.fit.blocks < 0).sum())
    title = "Hierarchy" if view.fit_id is None else f"Fit {view.fit_id}"
    text = f"{title} of {view.graph_name}" if view.graph_name else title
    text += f": {view.graph.n - left_out:,} nodes in {fit.k} block{'s' * (fit.k > 1)}"
    text += f", {left_out:,} left out." if left_out else "."
    if explained := share_explained(fit):
        text += f" {explained}."
    paragraphs = [text, *(f"Note: {note}" for note in notes)]
    return "\n".join(textwrap.fill(printable(paragraph), max(width, _NARROWEST)) for paragraph in paragraphs)


def draw_tree(view: FitView, width: int = DEFAULT_WIDTH, *, ascii_only: bool = False, colour: bool = False) -> str:
    """The tree, each block's number, name, size and words, and a scale. No line is wider than `width`.

    A branch takes at least one column where there is room, so that the shape shows even where lengths are tiny.
    """
    tree, symbols, width = view.fit.tree, _ASCII if ascii_only else _UNICODE, max(width, _NARROWEST)
    rows = list(_rows(view))
    cells = [[_showable(text, ascii_only) for text in _cells(view, node, depth)] for node, depth in rows]
    heading = ["block", "label", "nodes", "words" if any(label.terms for label in view.fit.labels) else "top nodes"]
    numbers, names, sizes = (max(cell_len(row[i]) for row in [heading, *cells]) for i in range(3))
    room = width - numbers - sizes - 7
    span = max(min(room - names, width * 2 // 5), room // 3) if tree.k > 1 else 2
    names = min(names, room - span)
    words = room - span - names

    def text_of(row: list[str], style: str = "") -> str:
        name, more = _padded(row[1], names, ascii_only), _whole_items(row[3], words)
        return f" {row[0]:>{numbers}}  {_styled(name, style, colour)}  {row[2]:>{sizes}}  {_styled(more, '2', colour)}"

    column, scale = _columns(tree, span)
    weak = {v for v, share in view.branch_support.items() if share < WEAK_SUPPORT}
    grid = _grid(tree, [node for node, _ in rows], column, span, weak)
    group = cut(view.fit) if colour else np.zeros(tree.k, dtype=np.int64)
    lines = [" " * span + text_of(heading)]
    for (node, _), codes, row in zip(rows, grid.tolist(), cells, strict=True):
        drawn = "".join(symbols[code] for code in codes)
        branches = drawn.rstrip(symbols[_LEADER] + " ")
        style = f"38;5;{_COLOURS[group[node]]}" if node < tree.k else "1"
        lines.append(branches + _styled(drawn[len(branches) :], "2", colour) + text_of(row, style))
    if scale:
        lines += ["", _scale_bar(scale, span, symbols)]
    if weak:
        lines.append(f"{symbols[_WEAK] * 3} support under {WEAK_SUPPORT}")
    return "\n".join(line.rstrip() for line in lines)


def _rows(view: FitView) -> Iterator[tuple[int, int]]:
    """The blocks from top to bottom, each named clade above its first one; with the named clades around each."""
    tree, stack = view.fit.tree, [(view.fit.tree.root, 0)]
    while stack:
        node, depth = stack.pop()
        if node < tree.k or node in view.user_names:
            yield node, depth
            depth += 1
        stack += [(child, depth) for child in reversed(tree.children[node])]


def _cells(view: FitView, node: int, depth: int) -> list[str]:
    fit, name = view.fit, view.name(node)
    size = f"{fit.sizes[fit.tree.clades[node]].sum():,}"
    if node >= fit.k:
        return ["", f"{'  ' * depth}{name}:", size, f"clade {node}"]
    label, said = fit.labels[node], name.casefold().replace(",", " ").split()
    more = [term for term, _ in label.terms if term not in said]
    if not label.terms:
        more = [" ".join(view.graph.texts[top].split()) for top in label.top_nodes]
    return [str(node), "  " * depth + name, size, ", ".join([text for text in dict.fromkeys(more) if text != name][:5])]


def _columns(tree: Tree, span: int) -> tuple[list[int], float]:
    """Each node's column, below `span`, and the number of columns to a unit of length."""
    depth, height = np.zeros(tree.size), np.zeros(tree.size, dtype=np.int64)
    for v in reversed(range(tree.root)):
        depth[v] = depth[tree.parent[v]] + tree.length[v]
    for v in range(tree.root):
        height[tree.parent[v]] = max(height[tree.parent[v]], height[v] + 1)
    scale = (span - 1) / depth.max() if depth.max() > 1e-9 else 0.0
    step = int(height.max() < span)
    column = [0] * tree.size
    for v in reversed(range(tree.root)):
        column[v] = min(max(round(depth[v] * scale), column[tree.parent[v]] + step), span - 1 - step * int(height[v]))
    return column, scale


def _grid(tree: Tree, rows: list[int], column: list[int], span: int, weak: set[int]) -> NDArray[np.int8]:
    """For each cell of the drawing, the index of its symbol."""
    grid = np.zeros((len(rows), span), dtype=np.int8)
    row = {node: r for r, node in enumerate(rows) if node < tree.k}
    for v in range(tree.k, tree.size):
        top, bottom = row[tree.children[v][0]], row[tree.children[v][-1]]
        row[v] = (top + bottom) // 2
        grid[top:bottom, column[v]] |= _DOWN
        grid[top + 1 : bottom + 1, column[v]] |= _UP
    for v in range(tree.root):
        start, end = column[tree.parent[v]], column[v]
        grid[row[v], start:end] |= _RIGHT
        grid[row[v], start + 1 : end + 1] |= _LEFT
    for v in weak:
        grid[row[v], column[tree.parent[v]] + 1 : column[v]] = _WEAK
    for tip in range(tree.k):
        grid[row[tip], (column[tip] + 3) // 2 * 2 :: 2] = _LEADER
    return grid


def _scale_bar(scale: float, span: int, symbols: str) -> str:
    most = span / 2 / scale
    power = 10.0 ** math.floor(math.log10(most))
    length = max(step * power for step in (1, 2, 5) if step * power <= most * (1 + 1e-9))
    ends = "||" if symbols is _ASCII else "├┤"
    return f"{ends[0]}{symbols[_RIGHT] * (round(length * scale) - 1)}{ends[1]} length {length:g}"


def _showable(text: str, ascii_only: bool) -> str:
    text = printable(text)
    return text.replace("…", "...").encode("ascii", "backslashreplace").decode() if ascii_only else text


def _padded(text: str, width: int, ascii_only: bool) -> str:
    if cell_len(text) <= width:
        return set_cell_size(text, width)
    dots = "..." if ascii_only else "…"
    return set_cell_size(text, width - len(dots)) + dots


def _whole_items(text: str, width: int) -> str:
    """As many of the comma-separated items as fit."""
    while cell_len(text) > width:
        text = text.rpartition(", ")[0]
    return text


def _styled(text: str, style: str, colour: bool) -> str:
    return f"\x1b[{style}m{text}\x1b[0m" if colour and style and text else text

"""A drawing of the tree as a matplotlib figure."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.textpath import text_to_path
from numpy.typing import NDArray

from tsgraph.report.drawing.layout import Points
from tsgraph.report.drawing.lettering import lettered, literal
from tsgraph.report.drawing.palette import INK, MUTED
from tsgraph.report.drawing.scene import NUMBER_SIZE, SUPPORT_CLASSES, Drawing
from tsgraph.report.drawing.tip_labels import NAME_SIZE, Band
from tsgraph.report.figures.canvas import Canvas, styled

_POINT = 0.65  # points to a pixel of the drawing: labels are about 7 points
_KEY_HEIGHT = 30


@styled()
def tree_figure(drawing: Drawing) -> Figure:
    """The figure grows with k, so that its labels keep their size."""
    corner, size = drawing.corner, drawing.size + 1j * _KEY_HEIGHT * bool(drawing.outline.support)
    figure = Canvas(figsize=(size.real * _POINT / 72, size.imag * _POINT / 72))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(corner.real, (corner + size).real))
    axes.set_ylim((corner + size).imag, corner.imag)
    axes.set_axis_off()
    for band in drawing.bands:
        _band(axes, band)
    _branches(axes, drawing)
    _labels(axes, drawing)
    _support(axes, drawing)
    if bar := drawing.scale_bar:
        axes.plot(*_xy(np.array([bar.at, bar.at + bar.pixels])).T, color=INK, lw=0.9, marker="|", ms=4)
        axes.text(bar.at.real + bar.pixels / 2, bar.at.imag - 6, f"{bar.length:g}", ha="center", size=7.5)
    return figure


def _xy(points: Points) -> NDArray[np.float64]:
    return np.stack([points.real, points.imag], axis=-1)


def _branches(axes: Axes, drawing: Drawing) -> None:
    tree = drawing.outline.tree
    colours = [drawing.outline.colour(v) for v in range(tree.root)]
    leaders = LineCollection(list(_xy(drawing.leaders)), colors=colours[: tree.k], linewidths=0.45, alpha=0.65)
    leaders.set_linestyle((0, (1.5, 3.2)))
    axes.add_collection(leaders)
    lines = [_xy(branch) for branch in drawing.branches]
    axes.add_collection(LineCollection(lines, colors=colours, linewidths=0.85, capstyle="round", joinstyle="round"))
    areas = (2 * _POINT * np.array(drawing.dots)) ** 2
    x, y = _xy(drawing.points[: tree.k]).T
    axes.scatter(x, y, areas, colours[: tree.k], edgecolors="white", linewidths=0.3, zorder=3)


def _labels(axes: Axes, drawing: Drawing) -> None:
    for label in drawing.labels:
        at = label.at + 0.33j * label.size * np.exp(1j * np.radians(label.angle))  # from the middle to the baseline
        axes.text(
            at.real,
            at.imag,
            **literal(label.text, label.size * _POINT),
            rotation=-label.angle,
            rotation_mode="anchor",
            ha="right" if label.ends else "left",
            gid=f"block-{label.node}",
        )


def _band(axes: Axes, band: Band) -> None:
    if len(band.tint):
        axes.fill(*_xy(band.tint).T, color=band.colour, alpha=0.1, lw=0)
    axes.plot(*_xy(band.line).T, color=band.colour, lw=2 if len(band.tint) else 0.9, solid_capstyle="butt")
    if band.name and len(band.baseline) == 2:
        middle, name = band.baseline.mean(), literal(band.name, NAME_SIZE * _POINT, bold=True)
        axes.text(
            middle.real, middle.imag, **name, color=band.colour, rotation=-90, rotation_mode="anchor", ha="center"
        )
    elif band.name.strip():
        axes.add_artist(PathPatch(_bent(band.name, band.baseline), color=band.colour, lw=0, label=band.name))


def _bent(text: str, baseline: Points) -> Path:
    """The letters' outlines, bent along the middle of an arc. Shaped whole, joined scripts stay joined."""
    text, font = lettered(text, NAME_SIZE, bold=True)
    vertices, codes = text_to_path.get_text_path(font, text)
    x, y = np.reshape(vertices, (-1, 2)).T * NAME_SIZE / text_to_path.FONT_SCALE
    travelled = np.concatenate([[0], np.abs(np.diff(baseline)).cumsum()])
    x += (travelled[-1] - x.max(initial=0)) / 2
    heading = np.interp(x, travelled, np.gradient(baseline, travelled))
    return Path(_xy(np.interp(x, travelled, baseline) - 1j * heading * y), codes or None)


def _support(axes: Axes, drawing: Drawing) -> None:
    if not drawing.outline.support:
        return
    _, middles, radii, fills = zip(*drawing.support_marks, strict=True)
    x, y = _xy(np.array(middles)).T
    axes.scatter(
        x, y, 2 * (_POINT * np.array(radii)) ** 2, fills, marker="D", edgecolors=INK, linewidths=0.35, zorder=4
    )
    for _, at, text in drawing.support_numbers:
        axes.text(at.real, at.imag, text, size=NUMBER_SIZE * _POINT, color=MUTED, ha="center")
    key = [Line2D([], [], color=MUTED, lw=0)]
    key += [Line2D([], [], lw=0, marker="D", ms=3, mfc=fill, mec=INK, mew=0.35) for _, _, fill in SUPPORT_CLASSES]
    names = ["Support", *(name for _, name, _ in SUPPORT_CLASSES)]
    axes.legend(key, names, loc="lower right", ncols=4, handletextpad=0, columnspacing=0.6, handlelength=1.4)

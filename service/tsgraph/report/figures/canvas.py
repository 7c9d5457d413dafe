"""The matplotlib figure that every plot is drawn on, and its style. Nothing here touches pyplot's state."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from io import BytesIO
from math import lcm
from typing import Any

from matplotlib import rc_context, style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from tsgraph.report.drawing.lettering import base_fonts
from tsgraph.report.drawing.palette import INK, MUTED

Panel = Callable[[Axes], None]

_STYLE = {
    "font.size": 8.5,
    "text.hinting": "no_hinting",  # so that text is as wide as it was measured
    "text.color": INK,
    "axes.titlesize": 9.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titlepad": 8,
    "axes.labelcolor": INK,
    "axes.edgecolor": MUTED,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    **{f"{axis}tick.{key}": value for axis in "xy" for key, value in (("color", MUTED), ("labelsize", 7.5))},
    "legend.frameon": False,
    "legend.fontsize": 7.5,
    "figure.constrained_layout.hspace": 0.07,
    "savefig.dpi": 200,
    "svg.fonttype": "none",  # text stays text, for an editor
    "svg.hashsalt": "tsgraph",  # the same fit gives the same file
}


@contextmanager
def styled() -> Iterator[None]:
    """Our style in place of the user's, while a plot is drawn or saved. Works as a decorator too."""
    with style.context(["default", _STYLE, {"font.family": list(base_fonts())}]):
        yield


class Canvas(Figure):
    """A figure that keeps its style when saved, and shows itself in a notebook."""

    def savefig(self, *args: Any, **options: Any) -> None:
        families = {family for text in self.findobj(Text) for family in text.get_fontfamily()}
        # Journals prefer TrueType fonts in a PDF, but other scripts' fonts often cannot be embedded as such.
        with styled(), rc_context({"pdf.fonttype": 42 if families <= {*base_fonts(), "sans-serif"} else 3}):
            super().savefig(*args, **options)

    def _repr_png_(self) -> bytes:
        picture = BytesIO()
        self.savefig(picture, format="png", dpi=120)
        return picture.getvalue()


@styled()
def panel_figure(*rows: Sequence[Panel], width: float = 7.2, row_height: float = 2.9) -> Figure:
    """A figure of rows of panels. Sizes are in inches, and the default width is a journal's page."""
    figure = Canvas(figsize=(width, row_height * len(rows)), layout="constrained")
    columns = lcm(*map(len, rows))
    grid = figure.add_gridspec(len(rows), columns)
    for row, panels in enumerate(rows):
        span = columns // len(panels)
        for column, panel in enumerate(panels):
            panel(figure.add_subplot(grid[row, column * span : (column + 1) * span]))
    return figure

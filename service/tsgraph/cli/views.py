"""What the commands on a stored fit share: naming it, reading it, and drawing it in the terminal."""

import os
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from tsgraph.cli import output
from tsgraph.cli.stores import opened

if TYPE_CHECKING:
    from tsgraph.results.view import FitView

FitId = Annotated[int, typer.Argument(metavar="FIT_ID", help="A fit's id, as `tsgraph tree list` shows it.")]


def stored_view(fit_id: int, *, edges: bool = False) -> "FitView":
    from tsgraph.store.records.views import load_view

    with opened() as (database, _):
        return load_view(database, fit_id, edges=edges)


def print_tree(fit_id: int, *, width: int | None = None, ascii_only: bool = False) -> None:
    """Draw the labelled tree to fit the terminal, with the fit's headline and notes under it."""
    from tsgraph.report import terminal

    view = stored_view(fit_id)
    width = width or terminal.terminal_width()
    colour = sys.stdout.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
    ascii_only = ascii_only or not (sys.stdout.encoding or "utf").lower().startswith("utf")
    print(terminal.draw_tree(view, width, ascii_only=ascii_only, colour=colour))
    output.say("\n" + terminal.caption(view, view.fit.notes, width))

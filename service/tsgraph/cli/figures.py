"""`tsgraph tree report` and `tsgraph tree plot`."""

from pathlib import Path
from typing import Annotated

import typer

from tsgraph.cli import output
from tsgraph.cli.output import JsonFlag
from tsgraph.cli.views import FitId, stored_view
from tsgraph.errors import InputError
from tsgraph.report.figures.kinds import FIGURE_SUFFIXES, FigureKind, check_figure_path


def report(
    fit_id: FitId,
    path: Annotated[
        Path | None, typer.Option("--output", "-o", help="The file to write.  [default: report-FIT_ID.html]")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Write an interactive report: one HTML file that works offline.

    Example: tsgraph tree report 1 -o report.html
    """
    if path is not None and path.suffix.lower() in FIGURE_SUFFIXES:
        raise InputError(f"A report is an HTML page. For a figure, run: tsgraph tree plot {fit_id} -o {path}")
    view = stored_view(fit_id)
    from tsgraph.report.html.page import write_report

    written = write_report(view, path or f"report-{fit_id}.html").absolute()
    if as_json:
        output.print_json({"fit_id": fit_id, "path": written})
    else:
        output.say(f"Open the report in a browser: {written.as_uri()}")


def plot(
    fit_id: FitId,
    kind: Annotated[FigureKind, typer.Option(help="What to draw.")] = "tree",
    path: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="A .png, .svg or .pdf file.  [default: KIND-FIT_ID.png]"),
    ] = None,
    dpi: Annotated[int, typer.Option(min=30, max=1200, metavar="N", help="A PNG's dots an inch.")] = 200,
    as_json: JsonFlag = False,
) -> None:
    """Draw the tree, or one of its checks, as PNG, SVG or PDF.

    Example: tsgraph tree plot 1 -o tree.pdf

    Example: tsgraph tree plot 1 --kind fit -o heat-maps.png
    """
    path = check_figure_path(path or f"{kind}-{fit_id}.png")
    view = stored_view(fit_id, edges=kind == "scree")
    from tsgraph.report.figures.catalog import figure, save_figure

    save_figure(figure(view, kind), path, dpi)
    if as_json:
        output.print_json({"fit_id": fit_id, "kind": kind, "path": path.absolute()})
    else:
        output.say(f"Wrote {path}")

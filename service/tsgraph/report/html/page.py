"""The report: one HTML file that needs nothing else."""

import html
import json
import shlex
from base64 import b64encode
from functools import cache, partial
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from tsgraph.graphs.reasons import Reason
from tsgraph.report.drawing.layout import Points
from tsgraph.report.drawing.outline import Outline
from tsgraph.report.drawing.scene import NUMBER_SIZE, SUPPORT_CLASSES, draw_rectangular, draw_unrooted
from tsgraph.report.drawing.tip_labels import LABEL_SIZE, NAME_SIZE
from tsgraph.report.figures.canvas import Panel, panel_figure
from tsgraph.report.figures.catalog import figure_bytes
from tsgraph.report.figures.fit_plots import branch_lengths, k_evidence
from tsgraph.report.figures.splitting_plots import bootstrap_panels, diagnostic_panels
from tsgraph.report.files import replacing
from tsgraph.report.html import captions
from tsgraph.report.html.page_data import LONGEST_TEXT, page_data
from tsgraph.results.view import FitView
from tsgraph.text import printable

_SCRIPTS = ("model.js", "stage.js", "tags.js", "panel.js", "search.js", "heat.js", "main.js")
_STYLES = ("page.css", "explorer.css")
_NARROW_TREE = 150  # pixels, for the rectangular view on a phone


def write_report(view: FitView, path: str | Path) -> Path:
    """Write the report, replacing any file at `path`."""
    with replacing(path) as file:
        file.write(render_report(view).encode(errors="replace"))
    return Path(path).expanduser()


def render_report(view: FitView) -> str:
    """The whole page."""
    fit = view.fit
    reasons, counts = np.unique(fit.reasons[fit.blocks < 0], return_counts=True)
    return _render(
        "report.html",
        view,
        captions=captions,
        left_out={Reason(reason).text: count for reason, count in zip(reasons.tolist(), counts.tolist(), strict=True)},
        branches_panel=partial(branch_lengths, fit),
        k_panel=partial(k_evidence, fit.k_evidence, fit.k) if fit.k_evidence and fit.k_evidence.z else None,
        diagnostic_panels=diagnostic_panels,
        bootstrap_panels=bootstrap_panels,
    )


def notebook_html(view: FitView) -> str:
    """The page's tree and search alone, in a frame that cannot reach the notebook."""
    page = html.escape(_render("frame.html", view))
    style = "width:100%;height:760px;border:1px solid #d5dae0;border-radius:8px"
    return f'<iframe sandbox="allow-scripts" title="Tree of blocks" style="{style}" srcdoc="{page}"></iframe>'


def _render(template: str, view: FitView, **more: Any) -> str:
    outline = Outline.of(view)
    drawings = {
        "unrooted": draw_unrooted(outline),
        "rectangular": draw_rectangular(outline),
        "narrow": draw_rectangular(outline, _NARROW_TREE),
    }
    page = _environment().get_template(template)
    return page.render(
        view=view, fit=view.fit, outline=outline, drawings=drawings, data=page_data(view, outline), **more
    )


@cache
def _environment() -> Environment:
    """Everything is escaped unless it is one of our own files."""
    environment = Environment(
        loader=PackageLoader("tsgraph.report.html", "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "path": _path,
        "picture": _picture,
        "script_json": _script_json,
        "commas": "{:,}".format,
        "percent": "{:.0%}".format,
        "px": "{:.1f}".format,
        "g": "{:.3g}".format,
        "quoted": shlex.quote,
        "printable": printable,
    }
    environment.globals |= {
        "scripts": _joined(_SCRIPTS),
        "styles": _joined(_STYLES),
        "version": version("tsgraph"),
        "label_size": LABEL_SIZE,
        "number_size": NUMBER_SIZE,
        "name_size": NAME_SIZE,
        "longest_text": LONGEST_TEXT,
        "support_classes": SUPPORT_CLASSES,
    }
    return environment


def _joined(names: tuple[str, ...]) -> Markup:
    return Markup("\n".join((files("tsgraph.report.html") / "assets" / name).read_text("utf-8") for name in names))


def _path(points: Points) -> str:
    return "M" + " ".join(f"{point.real:.2f},{point.imag:.2f}" for point in points.tolist())


def _picture(panel: Panel, inches: float) -> str:
    """One panel as an image's address. Panels stay apart so that a narrow screen can stack them."""
    svg = figure_bytes(panel_figure([panel], width=inches, row_height=0.3 * inches + 1.5), "svg")
    return "data:image/svg+xml;base64," + b64encode(svg).decode()


def _script_json(value: Any) -> Markup:
    """JSON without a `<`, so that no name can end the script element or open a comment in it."""
    text = json.dumps(value, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
    return Markup(text.replace("<", "\\u003c"))

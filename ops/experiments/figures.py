"""The figures of the docs page."""

from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ops.experiments.measures import RECOVERY
from ops.experiments.results import Results
from ops.experiments.studies import METHODS, STUDIES
from tsgraph.report.drawing.palette import ALERT, group_colour
from tsgraph.report.figures.canvas import Panel, panel_figure, styled

_MARKERS = "os^vD"


@styled()
def draw(results: Results, study: str, path: Path) -> None:
    figure = _clade_figure(results, study) if STUDIES[study].too_small_k else _recovery_figure(results, study)
    figure.suptitle(STUDIES[study].title, x=0.005, ha="left", fontweight="bold", fontsize=10.5)
    figure.savefig(path, dpi=120)


def _recovery_figure(results: Results, study: str) -> Figure:
    figure = panel_figure([partial(_curves, results, study, measure) for measure in RECOVERY], width=10, row_height=3)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=len(METHODS))
    return figure


def _curves(results: Results, study: str, measure: str, axes: Axes) -> None:
    design = STUDIES[study]
    for place, method in enumerate(design.methods):
        mean, error = results.summary(study, method, measure)
        style = {"color": group_colour(place), "marker": _MARKERS[place], "markersize": 4, "linewidth": 1.2}
        axes.errorbar(design.values, mean, error, elinewidth=0.6, label=METHODS[method], zorder=9 - place, **style)
    axes.set(title=RECOVERY[measure], xlabel="k" if design.varies == "k" else "mean degree")
    if design.varies == "k":
        axes.set_xscale("log")
        axes.minorticks_off()
    axes.set_xticks(design.values, map(str, design.values))
    if measure == "b_error":
        axes.set_ylim(bottom=0)
    else:
        axes.set_ylim(-0.03, 1.03)


def _clade_figure(results: Results, study: str) -> Figure:
    design = STUDIES[study]
    rows: list[list[Panel]] = [
        [partial(_blocks_along_tree, results, study, method, value) for value in design.values]
        for method in design.methods
    ]
    figure = panel_figure(*rows, width=10, row_height=2.2)
    figure.supxlabel("nodes, in the order of the true tree's tips", fontsize=8.5)
    return figure


def _blocks_along_tree(results: Results, study: str, method: str, value: int, axes: Axes) -> None:
    """The first replicate. Blocks go by their middle tip, so clades make a staircase. Red tips have no block."""
    scores, design = results.get(study, method, value, 0), STUDIES[study]
    assert scores is not None
    blocks = np.array(scores["blocks"])
    tips = np.flatnonzero(blocks >= 0)
    found, index = np.unique(blocks[tips], return_inverse=True)
    rank = np.argsort(np.argsort([np.median(tips[blocks[tips] == block]) for block in found]))
    axes.scatter(tips, rank[index], s=3, linewidths=0, color=group_colour(design.methods.index(method)))
    left_out = np.flatnonzero(blocks < 0)
    axes.scatter(left_out, np.full(len(left_out), -1), s=3, linewidths=0, color=ALERT)
    axes.set(title=f"{design.varies} = {value}", xticks=[], yticks=[])
    if value == design.values[0]:
        axes.set_ylabel(f"block\n({METHODS[method]})")

"""Plots of the splitting vector: the paper's two-panel diagnostic, and the parametric bootstrap."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter
from numpy.typing import NDArray

from tsgraph.diagnose.results import Diagnosis, Misfit, NamedNode, Parametric, SplitPlot
from tsgraph.report.drawing.lettering import literal, shorten
from tsgraph.report.drawing.palette import ACCENT, ALERT, INK, MUTED, group_colour
from tsgraph.report.figures.canvas import Panel, panel_figure

_VALUES = "Splitting vector (standard deviations)"


def diagnostic_figure(diagnosis: Diagnosis) -> Figure:
    """Degree against the splitting vector, and the histogram of its values near zero."""
    return panel_figure(diagnostic_panels(diagnosis))


def bootstrap_figure(bootstrap: Parametric) -> Figure:
    """The diagnostic's two panels for the real graph and for each fitted model, and the test of the tree's fit."""
    return panel_figure(*bootstrap_panels(bootstrap), width=8.4, row_height=2.4)


def diagnostic_panels(diagnosis: Diagnosis) -> list[Panel]:
    named = tuple(dict.fromkeys((*diagnosis.nearest_cut[:1], *diagnosis.extremes)))
    return [
        partial(_degrees, diagnosis.plot, "Degree and side of the cut", ACCENT, named),
        partial(_histogram, diagnosis.plot, "Near the cut", ACCENT, diagnosis.share_within["0.1"], None),
    ]


def bootstrap_panels(bootstrap: Parametric) -> list[list[Panel]]:
    """Rows of panels. The histograms share one scale, so that their heights compare."""
    columns = [
        ("Real graph", MUTED, bootstrap.observed),
        ("T-stochastic model", ACCENT, bootstrap.t_stochastic),
        ("Top-down model", group_colour(1), bootstrap.top_down),
    ]
    top = max(_shares(summary.plot).max() for _, _, summary in columns)
    rows: list[list[Panel]] = [
        [partial(_degrees, summary.plot, title, colour, ()) for title, colour, summary in columns],
        [
            partial(_histogram, summary.plot, f"{title}, near zero", colour, summary.share_within["0.1"], top)
            for title, colour, summary in columns
        ],
    ]
    return [*rows, [partial(_misfit, bootstrap.misfit)]] if bootstrap.misfit else rows


def _degrees(plot: SplitPlot, title: str, colour: str, named: tuple[NamedNode, ...], axes: Axes) -> None:
    values, degrees = np.array(plot.scatter_value), np.array(plot.scatter_degree)
    size, alpha = (5, 0.4) if len(values) > 300 else (14, 0.7)
    axes.scatter(values[degrees > 0], degrees[degrees > 0], size, colour, alpha=alpha, lw=0, rasterized=True)
    axes.axvline(0, color=INK, lw=0.7)
    axes.set(title=title, xlabel=_VALUES, ylabel="Degree", yscale="log")
    axes.margins(x=0.06, y=0.08)
    low, high = axes.get_ylim()
    axes.yaxis.set_major_formatter("{x:,g}")
    axes.yaxis.set_minor_formatter(NullFormatter() if high > 15 * low else "{x:,g}")
    height = 0.9 * np.array(plot.density) / (max(plot.density) or 1)
    axes.plot(plot.density_value, height, color=ALERT, lw=0.9, ls="--", transform=axes.get_xaxis_transform())
    axes.text(1, 1.02, "- - density", color=ALERT, size=7.5, ha="right", transform=axes.transAxes)
    _name_nodes(axes, named)


def _name_nodes(axes: Axes, nodes: tuple[NamedNode, ...]) -> None:
    """Each name has a row of its own above the points, so that none overlap."""
    if not nodes:
        return
    (left, right), (low, high) = axes.get_xlim(), axes.get_ylim()
    axes.set_ylim(low, high * (high / low) ** (0.085 * len(nodes)))
    for row, node in enumerate(node for node in nodes if node.degree > 0):
        name = literal(shorten(node.text, 7, 110), 7)
        leftward = node.value > (left + right) / 2
        axes.scatter([node.value], [node.degree], 16, "none", edgecolors=INK, lw=0.7, zorder=4)
        axes.annotate(
            name.pop("s"),
            (node.value, node.degree),
            (node.value, 0.985 - 0.06 * row),
            textcoords=("data", "axes fraction"),
            ha="right" if leftward else "left",
            va="top",
            arrowprops={"arrowstyle": "-", "lw": 0.4, "color": MUTED, "relpos": (int(leftward), 0), "shrinkA": 0},
            bbox={"fc": "white", "lw": 0, "pad": 1, "alpha": 0.85},
            zorder=9 - row,
            **name,
        )


def _shares(plot: SplitPlot) -> NDArray[np.float64]:
    return np.array(plot.histogram_counts) / plot.nodes


def _histogram(plot: SplitPlot, title: str, colour: str, near: float, top: float | None, axes: Axes) -> None:
    shares = _shares(plot)
    axes.axvspan(-0.1, 0.1, ymax=0.89, color=colour, alpha=0.1, lw=0)
    axes.stairs(shares, plot.histogram_edges, fill=True, color=colour, lw=0)
    axes.text(0.5, 0.97, f"{near:.0%} of nodes within ±0.1", ha="center", va="top", size=8, transform=axes.transAxes)
    axes.set(title=title, xlabel=_VALUES, ylabel="Share of nodes", ylim=(0, 1.16 * (top or shares.max() or 1)))
    axes.margins(x=0)
    axes.locator_params(nbins=5, steps=[1, 2, 5, 10])
    axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")


def _misfit(misfit: Misfit, axes: Axes) -> None:
    bins = np.linspace(0, 1.1 * max(misfit.observed, *misfit.simulated) or 1, 61)
    axes.hist(misfit.simulated, bins.tolist(), color=ACCENT, label="Simulated from the tree")
    axes.axvline(misfit.observed, color=ALERT, lw=1.4, label=f"Real: {misfit.observed:.2g}, p = {misfit.p_value:.2g}")
    axes.set(title="Does a tree fit?", xlabel="Misfit of the distances to their tree", ylabel="Replicates")
    axes.locator_params(axis="y", integer=True)
    axes.margins(x=0, y=0.3)
    axes.legend(loc="upper center")

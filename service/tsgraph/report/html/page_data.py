"""The JSON that the page's scripts read. Its size is bounded whatever the number of nodes."""

from base64 import b64encode
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl
from matplotlib import colormaps
from numpy.typing import NDArray

from tsgraph.graphs.reasons import Reason
from tsgraph.labels.naming import BlockLabel
from tsgraph.report.drawing.outline import Outline
from tsgraph.report.drawing.palette import HEAT, group_colour
from tsgraph.report.figures.fit_plots import paired_distances
from tsgraph.results.view import FitView

MOST_NODES = 50_000
MOST_NODE_BYTES = 1_500_000
LONGEST_TEXT = 160
_NEAREST = 6


def page_data(view: FitView, outline: Outline) -> dict[str, Any]:
    """`parts` describes the tree's nodes by their ids, and then the colour groups."""
    tree = view.fit.tree
    return {
        "k": tree.k,
        "fitId": view.fit_id,
        "parent": tree.parent.tolist(),
        "order": outline.order,
        "parts": [*_tree_parts(view, outline), *_group_parts(view, outline)],
        "nodes": _searchable_nodes(view),
        "heat": _heat(view, outline.order),
    }


def _tree_parts(view: FitView, outline: Outline) -> Iterator[dict[str, Any]]:
    tree = view.fit.tree
    for node, label in enumerate(view.labels):
        yield _part(view, view.name(node), label, np.flatnonzero(tree.clades[node])) | {
            "colour": outline.colour(node),
            "group": outline.group_of[node],
            "node": node,
            "renamed": node in view.user_names,
            "length": round(float(tree.length[node]), 4),
            "support": view.branch_support.get(node),
            "stability": view.support.block_stability[node] if view.support and node < tree.k else None,
        }


def _group_parts(view: FitView, outline: Outline) -> Iterator[dict[str, Any]]:
    for number, (group, name) in enumerate(zip(outline.groups, outline.group_names, strict=True)):
        yield _part(view, name, group.label, np.array(group.blocks)) | {
            "colour": group_colour(number),
            "group": number,
            "node": group.clade,
            "renamed": group.clade in view.user_names,
            "blocks": group.blocks,
            "support": None if group.clade is None else view.branch_support.get(group.clade),
        }


def _part(view: FitView, name: str, label: BlockLabel, blocks: NDArray[np.int64]) -> dict[str, Any]:
    """What is said of any set of blocks."""
    return {
        "name": name[:LONGEST_TEXT],
        "label": label.label[:LONGEST_TEXT],
        "words": [[word[:LONGEST_TEXT], round(score, 3)] for word, score in label.terms],
        "top": [[view.graph.names[i][:LONGEST_TEXT], view.graph.texts[i][:LONGEST_TEXT]] for i in label.top_nodes],
        "nearest": list(_nearest(view, blocks)),
    }


def _nearest(view: FitView, blocks: NDArray[np.int64]) -> Iterator[dict[str, Any]]:
    """The other blocks with the least mean distance to these. Those in another component have no real distance."""
    fit = view.fit
    mean = fit.distances[blocks].mean(axis=0)
    mean[blocks] = mean[~np.isin(fit.components, fit.components[blocks])] = np.inf
    for other in np.argsort(mean, kind="stable")[: min(_NEAREST, np.isfinite(mean).sum())].tolist():
        near: dict[str, Any] = {"block": other, "distance": round(float(mean[other]), 3)}
        if view.support and len(blocks) == 1:
            a, b = sorted((int(blocks[0]), other))
            pair = a * (2 * fit.k - a - 1) // 2 + b - a - 1
            near["interval"] = [round(view.support.distance_low[pair], 3), round(view.support.distance_high[pair], 3)]
        yield near


def _searchable_nodes(view: FitView) -> dict[str, Any]:
    """All nodes if they fit, else the best connected of each block in turn. Listed by falling degree.

    A node that was left out has minus its reason for a block.
    """
    graph, fit = view.graph, view.fit
    nodes = pl.DataFrame(
        {
            "id": graph.names,
            "text": graph.texts,
            "block": np.where(fit.blocks < 0, -fit.reasons.astype(np.int32), fit.blocks),
            "degree": graph.degrees(),
        }
    )
    chosen = (
        nodes.with_columns(turn=pl.col("degree").rank("ordinal", descending=True).over("block"))
        .bottom_k(MOST_NODES, by=["turn", "block"])
        .sort("turn", "block")
        .with_columns(pl.col("id", "text").str.head(LONGEST_TEXT))
        .with_columns(text=pl.when(pl.col("text") == pl.col("id")).then(pl.lit("")).otherwise("text"))
        .filter((pl.col("id").str.len_bytes() + pl.col("text").str.len_bytes()).cum_sum() <= MOST_NODE_BYTES)
        .sort("degree", descending=True, maintain_order=True)
    )
    return chosen.drop("turn", "degree").to_dict(as_series=False) | {
        "total": graph.n,
        "sizes": fit.sizes.tolist(),
        "reasons": {reason.value: reason.text for reason in Reason},
    }


def _heat(view: FitView, order: list[int]) -> dict[str, Any]:
    """The lower triangles of both matrices, row by row, as 16-bit numbers: a distance is `least + step * number`."""
    *matrices, colour_range = paired_distances(view.fit, order)
    pairs = np.array([matrix[np.tril_indices(view.fit.k, -1)] for matrix in matrices])
    least = float(pairs.min(initial=0))
    step = (float(pairs.max(initial=0)) - least) / 65535 or 1.0
    return {
        "pairs": [b64encode(np.rint((row - least) / step).astype("<u2").tobytes()).decode() for row in pairs],
        "least": least,
        "step": step,
        "range": colour_range,
        "colours": colormaps[HEAT](np.linspace(0, 1, 128), bytes=True)[:, :3].tolist(),
    }

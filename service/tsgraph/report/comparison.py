"""Two fits of one graph, compared in numbers and in words."""

from typing import Any

import numpy as np
import polars as pl

from tsgraph.errors import InputError
from tsgraph.estimate.compare import Comparison, compare
from tsgraph.report.view import FitView


def compare_views(first: FitView, second: FitView) -> Comparison:
    """Nodes are paired by id, so a graph may also be compared with a later or a smaller version of itself."""
    blocks = second.fit.blocks
    if not first.graph.names.equals(second.graph.names):
        other = pl.DataFrame({"node": second.graph.names, "block": blocks})
        paired = pl.DataFrame({"node": first.graph.names}).join(other, on="node", how="left", maintain_order="left")
        if paired["block"].count() * 2 < min(first.graph.n, second.graph.n):
            raise InputError("These fits are of different graphs, with few node ids in common. Compare fits of one.")
        blocks = np.asarray(paired["block"].fill_null(-1))
    return compare(first.fit.blocks, first.fit.tree, blocks, second.fit.tree)


def matched_pairs(result: Comparison, first: FitView, second: FitView) -> list[dict[str, Any]]:
    names_a, names_b = first.block_names, second.block_names
    return [
        {"block_a": a, "label_a": names_a[a], "block_b": b, "label_b": names_b[b], "shared": shared, "jaccard": overlap}
        for a, b, shared, overlap in result.matches
    ]


def in_words(result: Comparison, first: FitView, second: FitView) -> str:
    lines = [
        f"Fit {first.fit_id} (k = {first.fit.k}) and fit {second.fit_id} (k = {second.fit.k}), "
        f"on the {result.nodes:,} nodes that both place.",
        "",
        "Blocks",
        f"  {result.matched_share:5.0%}  of the nodes lie in the {len(result.matches)} matched pairs",
        f"  {result.nested_share:5.0%}  lie where most of their block of the finer fit does in the coarser",
        f"  {result.adjusted_rand:5.2f}  adjusted Rand index (1 the same, 0 by chance)",
        "Trees, on the matched blocks",
    ]
    measures = [
        (result.distance_correlation, "5.2f", "rank correlation of the path lengths"),
        (result.quartet_agreement, "5.0%", "of the sets of four blocks are arranged alike (33% by chance)"),
        (result.robinson_foulds, "5.0%", "of the splits are in one tree only (Robinson-Foulds)"),
    ]
    known = [f"  {value:{style}}  {meaning}" for value, style, meaning in measures if value is not None]
    return "\n".join(lines + (known or ["  too few blocks to compare"]))

"""Two fits of one graph, compared in words."""

from typing import Any

from tsgraph.results.comparison import Comparison
from tsgraph.results.view import FitView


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

"""One block or clade, described in full."""

from typing import Any

import numpy as np

from tsgraph.results.view import FitView
from tsgraph.text import printable

_NEAREST = 5


def node_facts(view: FitView, node: int) -> dict[str, Any]:
    """A tree node's name, size, words, top nodes, and the blocks nearest to it along the tree, as JSON values."""
    tree, label, names = view.fit.tree, view.label(node), view.block_names
    inside = tree.clades[node]
    away = tree.distances()[inside].min(axis=0)
    nearest = [block for block in np.argsort(away, kind="stable").tolist() if not inside[block]][:_NEAREST]
    return {
        "clade": node,
        "label": view.name(node),
        "bff_label": label.label,
        "size": int(view.fit.sizes[inside].sum()),
        "parent": None if node == tree.root else int(tree.parent[node]),
        "length": float(tree.length[node]),
        "support": view.branch_support.get(node),
        "blocks": [{"block": block, "label": names[block]} for block in tree.leaf_order if inside[block]],
        "words": [{"term": term, "score": score} for term, score in label.terms],
        "top_nodes": [{"node": view.graph.names[top], "text": view.graph.texts[top]} for top in label.top_nodes],
        "nearest": [{"block": block, "label": names[block], "tree_distance": float(away[block])} for block in nearest],
    }


def in_words(facts: dict[str, Any]) -> str:
    """The same facts as headings and lines. A list takes a line an item, with the heading on the first."""
    is_block = facts["blocks"][0]["block"] == facts["clade"]
    lines = {
        "block" if is_block else "clade": [f"{facts['clade']} {facts['label']}"],
        "bff label": [facts["bff_label"]] * (facts["bff_label"] != facts["label"]),
        "nodes": [f"{facts['size']:,}"],
        "hangs from": [] if facts["parent"] is None else [f"clade {facts['parent']}, by {facts['length']:.2f}"],
        "support": [] if facts["support"] is None else [f"{facts['support']:.2f}"],
        "blocks": [] if is_block else [f"{block['block']} {block['label']}" for block in facts["blocks"]],
        "words": [f"{word['score']:.2f}  {word['term']}" for word in facts["words"]],
        "top nodes": [": ".join(dict.fromkeys(filter(None, top.values()))) for top in facts["top_nodes"]],
        "nearest": [f"{near['tree_distance']:.2f}  {near['block']} {near['label']}" for near in facts["nearest"]],
    }
    return "\n".join(
        f"{'' if i else heading:<12}{printable(item)}"
        for heading, items in lines.items()
        for i, item in enumerate(items)
    )

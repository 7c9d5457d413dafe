"""JSON with lists of nodes and links, as networkx, D3 and Cytoscape write it."""

import json
from pathlib import Path
from typing import Any

from tsgraph.errors import InputError
from tsgraph.graphs.read.formats.listing import Listing
from tsgraph.graphs.read.network import Network
from tsgraph.graphs.read.reading import Reading


def read_node_link(path: Path, reading: Reading) -> Network:
    try:
        document = json.loads(path.read_bytes())
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: the JSON is damaged ({error.msg}). Correct it.") from None
    except (RecursionError, ValueError):
        raise InputError("the JSON is nested too deeply, or holds too long a number.") from None
    lists = document.get("elements", document) if isinstance(document, dict) else None
    nodes, links = _objects(lists, "nodes") or [], _objects(lists, "links") or _objects(lists, "edges")
    if links is None:
        raise InputError('it is JSON without a list of "links" or "edges" objects. Save it in node-link form.')
    listing = Listing()
    ids = [str(node.get("id", node.get("name", at))) for at, node in enumerate(nodes)]
    for name, node in zip(ids, nodes, strict=True):
        listing.node(name).update({key: value for key, value in node.items() if key != "id"})
    known, directed = set(ids), bool(document.get("directed", False))

    def named(end: Any) -> str | None:
        """D3's older files refer to a node by its position."""
        if type(end) is int and str(end) not in known and 0 <= end < len(ids):
            return ids[end]
        return None if end is None else str(end)

    for link in links:
        ends = link.pop("source", link.pop("from", None)), link.pop("target", link.pop("to", None))
        listing.edge(named(ends[0]), named(ends[1]), directed, link)
    return listing.network(reading)


def _objects(lists: Any, key: str) -> list[dict[str, Any]] | None:
    items = lists.get(key) if isinstance(lists, dict) else None
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        return None
    return [item["data"] if isinstance(item.get("data"), dict) else item for item in items]

"""GraphML. igraph reads flat documents; it loses nested nodes, yEd's labels and the direction of single edges."""

import re
from array import array
from contextlib import suppress
from pathlib import Path
from typing import Any

from tsgraph.errors import InputError
from tsgraph.graphs.read.formats.by_igraph import network_of, read_by_igraph
from tsgraph.graphs.read.formats.listing import Listing
from tsgraph.graphs.read.formats.xml import XmlWalk
from tsgraph.graphs.read.isolation import ReaderError
from tsgraph.graphs.read.network import Network
from tsgraph.graphs.read.reading import Reading

_FLAT = {"graphml", "key", "default", "desc", "graph", "node", "edge", "data"}


def read_graphml(path: Path, reading: Reading) -> Network:
    survey = _Survey()
    survey.walk(path)
    naming = ["name"] if survey.has_counted_ids else []
    if survey.suits_igraph and survey.has_plain_prolog:
        with suppress(ReaderError):  # it is strict about types and namespaces, and its messages have no line
            frames = read_by_igraph(path, "Read_GraphML")
            if frames[1].height == len(survey.edge_lines):
                return network_of(frames, reading, naming, lambda edge: f"line {survey.edge_lines[edge]}")
    document = _Document()
    document.walk(path)
    if document.graphs > 1:
        reading.note(f"The file holds {document.graphs} graphs, and the first was read.")
    return document.listing.network(reading, naming)


class _Survey(XmlWalk):
    """Checks the document before a native parser sees it."""

    def __init__(self) -> None:
        super().__init__()
        self.suits_igraph = self.has_counted_ids = True
        self.edge_lines = array("q")
        self._graphs = 0

    def opened(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "edge":
            self.edge_lines.append(self.line)
            self.suits_igraph &= "directed" not in attributes
        elif tag == "node":
            name = attributes.get("id", "")
            self.has_counted_ids &= re.fullmatch(r"n\d+", name) is not None
            self.suits_igraph &= name != "" and "&" not in name
        elif tag == "graph":
            self._graphs += 1
            self.suits_igraph &= self._graphs == 1 and "edgedefault" in attributes
        elif tag == "key":
            self.suits_igraph &= attributes.get("attr.name") != "id" and attributes.get("for") in _FLAT
            self.suits_igraph &= attributes.get("attr.type") != "long" or attributes.get("for") != "node"  # rounded
        elif tag == "hyperedge":
            raise InputError(f"line {self.line}: a hyperedge has more than two ends. Save it as a two-mode graph.")
        elif tag not in _FLAT:
            self.suits_igraph = False


class _Document(XmlWalk):
    """The first graph, with the nodes and edges of the graphs nested in it."""

    def __init__(self) -> None:
        super().__init__()
        self.listing = Listing()
        self.graphs = 0
        self._names: dict[str, str] = {}
        self._defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        self._key: dict[str, str] = {}
        self._directed = [True]
        self._owners: list[dict[str, Any]] = []

    def opened(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "key":
            self._key = attributes
            self._names[attributes.get("id", "")] = attributes.get("attr.name", attributes.get("id", ""))
        elif tag == "data":
            self._key = {"id": attributes.get("key", "")}
        elif tag == "graph":
            self.graphs += len(self._directed) == 1
            default = attributes.get("edgedefault")
            self._directed.append(self._directed[-1] if default is None else default != "undirected")
        elif tag in self._defaults and self.path[-1:] == ["graph"]:
            self._owners.append(self._added(tag, attributes) if self.graphs == 1 else {})

    def closed(self, tag: str, text: str) -> None:
        name = self._names.get(self._key.get("id", ""), self._key.get("id", ""))
        if tag == "graph":
            self._directed.pop()
        elif tag in self._defaults and self.path[-1:] == ["graph"]:
            self._owners.pop()
        elif tag == "default":
            for kind, defaults in self._defaults.items():
                if self._key.get("for", "all") in (kind, "all"):
                    defaults[name] = text
        elif text and self._owners:
            if tag == "data" and self.path[-1] in self._defaults:
                self._owners[-1][name] = text
            elif tag in ("NodeLabel", "Label.Text"):  # yEd; a group's second label is for when it is folded
                self._owners[-1].setdefault("label", text)

    def _added(self, tag: str, attributes: dict[str, str]) -> dict[str, Any]:
        values: dict[str, Any] = dict(self._defaults[tag])
        if tag == "edge":
            directed = attributes.get("directed", str(self._directed[-1])).lower() in ("true", "1")
            self.listing.edge(attributes.get("source"), attributes.get("target"), directed, values, self.line)
            return values
        if "id" not in attributes:
            raise InputError(f"line {self.line}: a node has no id. Give it one.")
        node = self.listing.node(attributes["id"])
        node.update(values)
        return node

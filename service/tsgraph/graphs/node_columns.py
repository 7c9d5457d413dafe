"""One value for each node of a graph: an attribute by its name, or values given in Python."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from tsgraph.errors import InputError
from tsgraph.graphs.graph import Graph
from tsgraph.graphs.read.attributes import column_of
from tsgraph.graphs.read.reading import position


def attribute_named(graph: Graph, choice: str, option: str) -> pl.Series:
    """The attribute that the flag `option` names."""
    if graph.attributes is None or not graph.attributes.width:
        raise InputError(
            f"--{option} names a node attribute, and this graph has none. Read it with a node table: --nodes FILE."
        )
    try:
        return graph.attributes.to_series(position(choice, graph.attributes.columns, option, "node attribute"))
    except InputError as error:
        raise InputError(f"T{str(error)[1:]}") from None


def column_from(graph: Graph, values: Any, name: str) -> pl.Series:
    """A mapping from ids, or a sequence in the source's order of nodes, as a column in the graph's order."""
    if isinstance(values, Mapping) or (hasattr(values, "to_dict") and graph.input_order is None):
        by_id = {str(node): value for node, value in values.items()}
        column = column_of(name, [by_id.get(node) for node in graph.names])
        if column.null_count() == graph.n:
            raise InputError(f"No key of {name} is a node's id. The ids are like {graph.names[0]!r}.")
        return column
    if not hasattr(values, "__len__"):
        raise InputError(f"{name} cannot be {values!r}: give an attribute's name, a list or a mapping from ids.")
    if graph.input_order is None:
        raise InputError(f"An edge list has no order of nodes for {name} to follow. Give a mapping from ids.")
    if len(values) != graph.n:
        raise InputError(f"{name} has {len(values):,} entries for {graph.n:,} nodes. Give one for each node.")
    return column_of(name, list(values)).gather(np.argsort(graph.input_order))

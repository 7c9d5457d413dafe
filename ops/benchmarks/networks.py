"""Public networks as the benchmarks take them: the largest component, undirected, without loops."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl
import scipy.sparse as sp

from tsgraph.compute.sparse import symmetrised, weak_components
from tsgraph.graphs.build import graph_from_arrays
from tsgraph.graphs.read.source import read_graph


@dataclass(frozen=True)
class LabelledNetwork:
    """A symmetric matrix, and for each level of the published labels, coarse to fine, each node's class or -1."""

    matrix: sp.csr_array
    classes: list[np.ndarray]

    def renumbered(self, order: np.ndarray) -> "LabelledNetwork":
        """With only the nodes `order`, in that order."""
        return LabelledNetwork(self.matrix[order][:, order].sorted_indices(), [level[order] for level in self.classes])


def load(path: Path, weights: bool = False) -> LabelledNetwork:
    """A folder with edges.csv.gz and perhaps nodes.csv.gz (id, label or a path such as a/b/c); or any graph file."""
    if path.is_dir():
        edges = pl.read_csv(path / "edges.csv.gz", infer_schema=False)
        ids, ends = np.unique(np.concatenate([edges["source"], edges["target"]]).astype(str), return_inverse=True)
        values = edges["weight"].cast(float).to_numpy() if "weight" in edges.columns else None
        graph = graph_from_arrays(ids.tolist(), *ends.reshape(2, -1), values, directed=True)
    else:
        graph = read_graph(path, None)
    matrix = symmetrised(graph.adjacency, dtype=float)
    if not weights:
        matrix.data[:] = 1
    nodes = path / "nodes.csv.gz"
    network = LabelledNetwork(matrix, _classes(nodes, graph.names) if nodes.exists() else [])
    component = weak_components(matrix)
    return network.renumbered(np.flatnonzero(component == np.bincount(component).argmax()))


def _classes(file: Path, names: pl.Series) -> list[np.ndarray]:
    table = pl.DataFrame({"id": names}).join(
        pl.read_csv(file, infer_schema=False), on="id", how="left", maintain_order="left"
    )
    if "label" not in table.columns:
        return []
    steps = table["path"].str.split("/") if "path" in table.columns else table.select(pl.concat_list("label"))["label"]
    known = (table["path" if "path" in table.columns else "label"].fill_null("") != "").to_numpy()
    levels = [steps.list.head(depth + 1).list.join("/").rank("dense") for depth in range(steps.list.len().max())]
    return [np.where(known, level.fill_null(0).to_numpy().astype(int), -1) for level in levels]

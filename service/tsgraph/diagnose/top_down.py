"""Recursive bi-partition (Li et al.; Lei, Li and Lou): the baselines that `synthesis` is compared with."""

import heapq
import warnings
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.cluster.vq import kmeans, vq
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import lobpcg

from tsgraph import progress
from tsgraph.compute.eigen import leading_eigenpairs
from tsgraph.compute.sparse import symmetrised
from tsgraph.errors import FitError, InputError
from tsgraph.graphs.graph import Graph
from tsgraph.trees.tree import Tree

Method = Literal["sign", "spec", "laplacian"]

TOLERANCE = 1e-4


@dataclass(frozen=True, eq=False)
class TopDown:
    """Blocks found by recursive bi-partition, and the binary-tree blockmodel fitted to them.

    Attributes:
        blocks: Each node's block; -1 if it has no edge.
        tree: Held from the first split. Its path lengths are the distances.
        rates: k x k, the expected weight between two nodes: the mean across the split that parted their blocks.
        distances: k x k, minus the log of the rates scaled to a unit diagonal. A rate of zero counts as half an edge.
    """

    blocks: NDArray[np.int32]
    tree: Tree
    rates: NDArray[np.float64]
    distances: NDArray[np.float64]

    @property
    def k(self) -> int:
        return self.tree.k


@dataclass(frozen=True, eq=False)
class _Part:
    """Some nodes, the matrix among them, and its top two eigenpairs (none if there is no edge to split by)."""

    nodes: NDArray[np.int64]
    matrix: csr_array
    second_eigenvalue: float
    vectors: NDArray[np.float64] | None


def top_down(graph: Graph, k: int, method: Method = "spec", seed: int = 0) -> TopDown:
    """Split in two the part whose adjacency matrix has the largest second eigenvalue, until there are k parts.

    A split follows the sign of the second eigenvector ("sign": HCD-Sign), 2-means on the top two ("spec": HCD-Spec)
    or the sign of the Laplacian's Fiedler vector ("laplacian"). Direction and loops are ignored. There are fewer than
    k blocks only if no part has an edge left. Each level of the tree costs one sparse eigenproblem.
    """
    if method not in _SPLIT:
        raise InputError(f"There is no top-down method {method!r}. Choose from: {', '.join(_SPLIT)}.")
    if k < 1:
        raise InputError(f"k must be at least 1, not {k}.")
    unit = float(graph.adjacency.data.max(initial=0)) or 1.0  # single precision cannot hold every weight
    matrix = symmetrised(graph.adjacency, unit=unit)
    linked = np.flatnonzero(np.diff(matrix.indptr))
    if not len(linked):
        raise FitError("The graph has no edge between two different nodes, so there is nothing to split.")
    half_edge = float(matrix.data.min()) / 2
    parts = {0: _part(linked, matrix if len(linked) == graph.n else matrix[linked][:, linked], seed)}
    del matrix

    # Parts are numbered as they are made. For a part that was split, the weight and the pairs are those across the cut.
    parent_of: dict[int, int] = {}
    queue, weight, pairs = [(0.0, 0)], {}, {}
    while queue and len(parts) < k:
        _, at = heapq.heappop(queue)
        with progress.held_at("splitting top-down", len(parts) / k):
            whole = parts.pop(at)
            side = _SPLIT[method](whole, seed)
            weight[at] = float(side @ (whole.matrix @ (~side).astype(whole.matrix.dtype)))
            pairs[at] = int(side.sum()) * int((~side).sum())
            for members in (np.flatnonzero(side), np.flatnonzero(~side)):
                new = len(parent_of) + 1
                parent_of[new] = at
                parts[new] = _part(whole.nodes[members], whole.matrix[members][:, members], seed)
                if parts[new].vectors is not None:
                    heapq.heappush(queue, (-parts[new].second_eigenvalue, new))

    tips = sorted(parts, key=lambda at: (-len(parts[at].nodes), parts[at].nodes[0]))
    blocks = np.full(graph.n, -1, dtype=np.int32)
    for block, at in enumerate(tips):
        size = len(parts[at].nodes)
        blocks[parts[at].nodes] = block
        weight[at], pairs[at] = float(parts[at].matrix.data.sum(dtype=np.float64)) / 2, max(size * (size - 1) // 2, 1)
    height = {at: np.log(max(weight[at], half_edge) / pairs[at]) / 2 for at in weight}
    tree = _tree(tips, parent_of, height)
    rates = _rates(tips, parent_of, {at: unit * weight[at] / pairs[at] for at in weight})
    return TopDown(blocks, tree, rates, tree.distances(raw=True))


def _part(nodes: NDArray[np.int64], matrix: csr_array, seed: int) -> _Part:
    if not matrix.nnz:
        return _Part(nodes, matrix, 0.0, None)
    values, vectors = leading_eigenpairs(matrix, 2, seed=seed, tol=TOLERANCE)
    return _Part(nodes, matrix, float(values[1]), np.asarray(vectors, dtype=np.float64))


def _by_sign(part: _Part, seed: int) -> NDArray[np.bool_]:
    assert part.vectors is not None
    x = part.vectors[:, 1]
    peak = np.abs(x).argmax()
    # Outside its own component an eigenvector is zero, and the sign of what was computed there is noise.
    _, component = connected_components(part.matrix, connection="strong")
    return (x * x[peak] > 0) & (component == component[peak])


def _by_two_means(part: _Part, seed: int) -> NDArray[np.bool_]:
    assert part.vectors is not None
    points = part.vectors * np.sqrt(len(part.nodes))
    centres, _ = kmeans(points, 2, iter=3, thresh=1e-4, seed=np.random.default_rng(seed))
    return vq(points, centres)[0] == 1 if len(centres) == 2 else _by_sign(part, seed)


def _by_fiedler(part: _Part, seed: int) -> NDArray[np.bool_]:
    """The Laplacian of a part in pieces has the pieces as its Fiedler vectors: the largest is then cut off."""
    count, component = connected_components(part.matrix, connection="strong")
    if count > 1:
        return component == np.bincount(component).argmax()
    matrix = part.matrix.astype(np.float64)
    degrees = matrix.sum(axis=1)
    laplacian = (diags_array(degrees) - matrix) / degrees.mean()
    if len(degrees) <= 20:  # too small for the iteration
        return np.linalg.eigh(laplacian.toarray())[1][:, 1] > 0
    start = np.random.default_rng(seed).standard_normal((len(degrees), 1))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # near-equal eigenvalues delay convergence; any mixture will do
        _, x = lobpcg(
            laplacian, start, M=diags_array(1 / degrees), Y=np.ones_like(start), largest=False, tol=1e-5, maxiter=500
        )
    return x[:, 0] > 0


_SPLIT = {"sign": _by_sign, "spec": _by_two_means, "laplacian": _by_fiedler}


def _tree(tips: list[int], parent_of: dict[int, int], height: dict[int, float]) -> Tree:
    k = len(tips)
    if k == 1:
        return Tree.from_edges(1, [(1, 0, 0.0)])
    number = {at: k + at for at in height} | {at: block for block, at in enumerate(tips)}
    edges = [(number[above], number[at], height[at] - height[above]) for at, above in parent_of.items()]
    return Tree.from_edges(k, edges, root=number[0])


def _rates(tips: list[int], parent_of: dict[int, int], rate: dict[int, float]) -> NDArray[np.float64]:
    """Give each pair of blocks the rate of the last part that held both."""
    under: dict[int, list[int]] = {at: [] for at in rate} | {at: [block] for block, at in enumerate(tips)}
    for at in sorted(parent_of, reverse=True):
        under[parent_of[at]] += under[at]
    rates = np.zeros((len(tips), len(tips)))
    for at in sorted(rate):
        rates[np.ix_(under[at], under[at])] = rate[at]
    return rates

"""The T-stochastic graph that a fit describes."""

import numpy as np

from tsgraph.errors import InputError
from tsgraph.estimate.fit import Fit
from tsgraph.estimate.tree.likelihood import balance
from tsgraph.graphs.graph import Graph
from tsgraph.graphs.prepare import prepare
from tsgraph.models.blockmodel import Blockmodel


def fitted_model(graph: Graph, fit: Fit) -> Blockmodel:
    """The model with the fit's blocks and tree, and the graph's degrees.

    The connectivity is exp(-tree distance). Within a block theta is in proportion to degree, and each block's expected
    degree is the observed one. Only the edges that the fit saw are counted. Weights that are not whole numbers are
    no counts, and are scaled to a mean of 1.
    """
    if fit.options.side != "both":
        raise InputError(
            f"A fit with --side {fit.options.side} describes shared neighbours, not the edges themselves, so no graph "
            "can be simulated from it. Fit with --side both."
        )
    adjacency, _ = prepare(graph, fit.options)
    kept = fit.blocks >= 0
    inside = kept.astype(np.float64)
    degrees = np.maximum(adjacency @ inside + inside @ adjacency - 2 * adjacency.diagonal(), 0) * inside
    if (adjacency.data % 1).any():
        degrees /= adjacency.data.mean()

    blocks = fit.blocks[kept]
    volumes = np.bincount(blocks, degrees[kept], minlength=fit.k).astype(np.float64)
    share = np.divide(degrees[kept], volumes[blocks], out=np.zeros(len(blocks)), where=degrees[kept] > 0)
    connectivity = np.exp(-fit.tree.distances())
    between = connectivity - np.diag(np.bincount(blocks, share**2, minlength=fit.k))  # no node is paired with itself
    theta = np.zeros(graph.n)
    theta[kept] = share * balance(between, volumes)[blocks]
    return Blockmodel(fit.blocks, theta, connectivity)

"""The paper's synthesis (Algorithm 1): vsp, TSGdist, SparseNJ."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from tsgraph.compute.arrays import Dense
from tsgraph.compute.threads import in_parallel, row_chunks
from tsgraph.estimate.components import BlockTree
from tsgraph.estimate.membership import FEW, Membership
from tsgraph.estimate.options import FitOptions
from tsgraph.estimate.paper.tsg_dist import paper_ridge, tsg_dist
from tsgraph.estimate.population import Population
from tsgraph.trees.nj import neighbour_joining


def paper_membership(Z: Dense, blocks: NDArray[np.intp]) -> Membership:
    """A node's strength is its own block's share of its positive loadings' squares."""
    n, k = Z.shape
    best, loadings = np.zeros((n, min(FEW, k)), dtype=np.int16), np.zeros((n, min(FEW, k)), dtype=np.float32)
    best[:, 0], strength = blocks, np.zeros(n, dtype=np.float32)
    in_parallel(lambda rows: _runners_up(Z[rows], best[rows], loadings[rows], strength[rows]), row_chunks(n))
    return Membership(k, best, loadings, strength)


def paper_tree(population: Population, part: slice, Z: Dense, options: FitOptions) -> BlockTree:
    """Distances and tree for the blocks of one component, whose rows and columns of the loadings are Z."""
    similarity, estimator = population.similarity.part(part), options.estimator or "clipped"
    weight = population.unit if options.side == "both" else population.unit**2
    ridge = None
    if options.method == "paper" and estimator == "clipped" and not options.normalize:
        ridge = paper_ridge(similarity, weight) * population.similarity.n / similarity.n
    distances = tsg_dist(similarity, Z, estimator, ridge=ridge, unit=population.unit)
    cutoff = 2 * float(distances.std_errors[distances.observed].max(initial=0)) if options.cutoff == "auto" else None
    return BlockTree.cut(distances.values, distances.std_errors, neighbour_joining(distances.values), options, cutoff)


@njit(cache=True, nogil=True)
def _runners_up(Z: Dense, best: NDArray[np.int16], loadings: Dense, strength: Dense) -> None:
    for i in range(len(Z)):
        own, squares = best[i, 0], 0.0
        loadings[i, 0] = max(Z[i, own], 0)
        for block in range(Z.shape[1]):
            value = max(Z[i, block], 0)
            squares += value * value
            if block != own and value > loadings[i, -1] and best.shape[1] > 1:
                place = best.shape[1] - 1
                while place > 1 and value > loadings[i, place - 1]:
                    best[i, place], loadings[i, place] = best[i, place - 1], loadings[i, place - 1]
                    place -= 1
                best[i, place], loadings[i, place] = block, value
        strength[i] = min(loadings[i, 0] ** 2 / squares, 1) if squares > 0 else 0

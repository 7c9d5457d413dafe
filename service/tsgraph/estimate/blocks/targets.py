"""One side of a directed graph as an undirected one, of the nodes and the targets of their links.

AA' says which nodes are alike, but its entries are not independent and its distances do not add up along a tree. So
after vsp the refined method gives the targets blocks too, and works on the links themselves.
"""

import numpy as np
from numba import njit

from tsgraph.compute.arrays import Dense
from tsgraph.compute.sparse import row_sums, stacked, transposed
from tsgraph.estimate.similarity import Links, Similarity


def with_targets(similarity: Similarity, blocks: Dense) -> tuple[Links, Dense]:
    """The matrix [[0, A], [A', 0]] over the targets with two links or more, and `blocks` with a guess for each.

    A matrix of links is returned as it is.
    """
    if isinstance(similarity, Links):
        return similarity, blocks
    backward = transposed(similarity.matrix)
    backward = backward[np.flatnonzero(np.diff(backward.indptr) > 1)]
    forward = transposed(backward)
    worth = 1 / np.sqrt(np.bincount(blocks, row_sums(forward)) + 1e-30)
    guesses = _favourites(backward.indptr, backward.indices, backward.data, blocks.astype(np.int16), worth)
    forward.indices += similarity.n
    bands = [(np.diff(half.indptr), half.indices, half.data) for half in (forward, backward)]
    return Links(stacked(bands, similarity.n + len(guesses))), np.concatenate([blocks, guesses])


@njit(cache=True, nogil=True)
def _favourites(indptr: Dense, indices: Dense, data: Dense, blocks: Dense, worth: Dense) -> Dense:
    """For each row, the block with the most weight, each block's weight being multiplied by its `worth`."""
    favourites, weights = np.empty(len(indptr) - 1, dtype=np.int16), np.empty(len(worth))
    for row in range(len(favourites)):
        weights[:] = 0
        for e in range(indptr[row], indptr[row + 1]):
            weights[blocks[indices[e]]] += data[e] * worth[blocks[indices[e]]]
        favourites[row] = weights.argmax()
    return favourites

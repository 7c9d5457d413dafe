"""Modularity communities by the Louvain method (Blondel et al. 2008), as a second start for the refinement.

The graph libraries' versions draw on a global random generator or on thread timing, and cannot be interrupted. This one
is a function of its seed.
"""

import numpy as np
from numba import njit
from scipy.sparse import csr_array

from tsgraph import progress
from tsgraph.compute.arrays import Dense
from tsgraph.compute.sparse import row_sums

_PASSES = 8
_BATCH = 100_000


def louvain(matrix: csr_array, resolution: float, seed: int) -> Dense:
    """Each node's community, numbered from 0. A higher resolution gives more and smaller ones."""
    rng, communities = np.random.default_rng(seed), np.arange(matrix.shape[0])
    while True:
        n, degrees = matrix.shape[0], row_sums(matrix)
        labels, volumes, waiting = np.arange(n, dtype=np.int32), degrees.copy(), np.ones(n, dtype=bool)
        arrays = matrix.indptr, matrix.indices, matrix.data, degrees, labels, volumes, waiting
        for _ in range(_PASSES):
            order = rng.permutation(np.flatnonzero(waiting))
            for first in range(0, len(order), _BATCH):
                progress.report("finding communities")
                _move(order[first : first + _BATCH], *arrays, resolution / degrees.sum())
        used, labels = np.unique(labels, return_inverse=True)
        if len(used) == n:
            return communities
        communities = labels[communities]
        members = csr_array((np.ones(n, matrix.dtype), labels.astype(np.int32), np.arange(n + 1, dtype=np.int32)))
        matrix = csr_array(members.T) @ matrix @ members


@njit(cache=True, nogil=True)
def _move(
    order: Dense,
    indptr: Dense,
    indices: Dense,
    data: Dense,
    degrees: Dense,
    labels: Dense,
    volumes: Dense,
    waiting: Dense,
    penalty: float,
) -> None:
    """Move each node to the neighbouring community that gains most, and have its neighbours looked at again."""
    to_community = np.zeros(len(labels))
    for i in order:
        neighbours, own = indices[indptr[i] : indptr[i + 1]], labels[i]
        for place, j in enumerate(neighbours):
            if j != i:
                to_community[labels[j]] += data[indptr[i] + place]
        volumes[own] -= degrees[i]
        best, most = own, to_community[own] - penalty * degrees[i] * volumes[own] + 1e-9 * degrees[i]
        for j in neighbours:
            gain = to_community[labels[j]] - penalty * degrees[i] * volumes[labels[j]]
            if gain > most and to_community[labels[j]] > 0:
                best, most = labels[j], gain
            to_community[labels[j]] = 0
        labels[i], waiting[i] = best, False
        volumes[best] += degrees[i]
        if best != own:
            for j in neighbours:
                waiting[j] |= labels[j] != best

"""Distances between the blocks of a real graph, where most pairs have few edges or none."""

import numpy as np
from numpy.typing import NDArray

from tsgraph.estimate.tsg_dist import log_distances

Matrix = NDArray[np.float64]

_GO_ON = 0.6  # the chance that a walk takes another step
_FAR_STEPS = 10


def smooth_distances(counts: Matrix) -> Matrix:
    """The mean of two views of a connected k x k count matrix.

    The first is TSGdist on walks of any length between two blocks, which fills in the missing pairs. The second asks
    whether two blocks are near to and far from the same others, which brings out the broad groups. It has no scale of
    its own and takes that of the first.
    """
    k, identity = len(counts), np.eye(len(counts))
    direct = _walk_distances(counts @ np.linalg.inv(identity - _GO_ON * _steps(counts)))
    if k < 6:
        return direct
    outward = counts - np.diag(counts.diagonal())
    far = _walk_distances(outward @ np.linalg.matrix_power((identity + _steps(outward)) / 2, _FAR_STEPS))
    if far.std(axis=1).min() < 1e-9:
        return direct
    unlike, pairs = 1 - np.asarray(np.corrcoef(far)), np.triu_indices(k, 1)
    mean, remoteness = direct[pairs].mean(), direct.sum(axis=1) / (k - 2)
    # Without broad groups the second view is noise, so its spread is tied to what the first has apart from its tips.
    structure = (direct - remoteness - remoteness[:, None])[pairs].std()
    scale = min(mean / unlike[pairs].mean(), 2.5 * structure / max(unlike[pairs].std(), 1e-9))
    distances = (direct + mean + scale * (unlike - unlike[pairs].mean())) / 2
    np.fill_diagonal(distances, 0)
    return (distances + distances.T) / 2


def _steps(counts: Matrix) -> Matrix:
    return counts / counts.sum(axis=1, keepdims=True)


def _walk_distances(walks: Matrix) -> Matrix:
    return log_distances(np.maximum(walks + walks.T, 1e-300))

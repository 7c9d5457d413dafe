"""Distances between the blocks of a real graph, where most pairs have few edges or none."""

import numpy as np

from tsgraph.compute.arrays import Matrix
from tsgraph.trees.lengths import log_distances

_GO_ON = 0.6  # the chance that a walk takes another step


def smooth_distances(counts: Matrix) -> Matrix:
    """The mean of two views of a connected k x k count matrix.

    The first is TSGdist on walks of any length between two blocks, which fills in the missing pairs. The second brings
    out the broad groups. It has no scale of its own and takes that of the first.
    """
    k, pairs = len(counts), np.triu_indices(len(counts), 1)
    direct = _walk_distances(counts @ np.linalg.inv(np.eye(k) - _GO_ON * _steps(counts)))
    broad = _broad_view(counts) if k >= 6 else None
    if broad is None:
        return direct
    mean, remoteness = direct[pairs].mean(), direct.sum(axis=1) / (k - 2)
    # Without broad groups the second view is noise, so its spread is tied to what the first has apart from its tips.
    structure = (direct - remoteness - remoteness[:, None])[pairs].std()
    scale = min(mean / broad[pairs].mean(), 2.5 * structure / broad[pairs].std())
    distances = (direct + mean + scale * (broad - broad[pairs].mean())) / 2
    np.fill_diagonal(distances, 0)
    return (distances + distances.T) / 2


def _broad_view(counts: Matrix) -> Matrix | None:
    """Whether two blocks are near to and far from the same others, and how far apart long walks leave them.

    The walks go between blocks only, on the roots of the counts, so that the heaviest ties do not decide everything.
    None if all blocks are alike in this.
    """
    outward = np.sqrt(counts - np.diag(counts.diagonal()))
    ten_steps = np.linalg.matrix_power((np.eye(len(counts)) + _steps(outward)) / 2, 10)
    near = _walk_distances(outward @ ten_steps)
    far = np.sqrt(_walk_distances(outward @ np.linalg.matrix_power(ten_steps, 4)))
    if near.std(axis=1).min() < 1e-9:
        return None
    unlike, pairs = 1 - np.asarray(np.corrcoef(near)), np.triu_indices(len(counts), 1)
    if unlike[pairs].std() < 1e-9:
        return None
    # The floor mutes the long walks where they have mixed so fully that only rounding is left.
    return unlike / unlike[pairs].std() + far / max(far[pairs].std(), 1e-6) / 2


def _steps(counts: Matrix) -> Matrix:
    return counts / counts.sum(axis=1, keepdims=True)


def _walk_distances(walks: Matrix) -> Matrix:
    return log_distances(np.maximum(walks + walks.T, 1e-300))

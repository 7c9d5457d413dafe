"""A second start for the refinement, from modularity instead of eigenvectors.

The leading eigenvectors of a real graph crowd into its densest corners, and can leave the rest as one lump. Modularity
spreads its communities by volume, but is fond of splinters.
"""

import numpy as np

from tsgraph.compute.arrays import Dense
from tsgraph.compute.partitions import overlaps
from tsgraph.estimate.blocks.counts import tally
from tsgraph.estimate.blocks.louvain import louvain
from tsgraph.estimate.blocks.moves import Mover

_SPLINTER = 1 / 8  # of the mean block size


def modular_start(mover: Mover, blocks: Dense, seed: int) -> Dense | None:
    """Somewhat more than k modularity communities, or None if there are not that many.

    A splinter's nodes go where most of their block in `blocks` went.
    """
    k = mover.least
    for resolution in k**0.5 * np.array([1, 2, 4]):
        communities = louvain(mover.links.matrix, resolution, seed)
        sizes = np.bincount(communities[: mover.fitted], minlength=communities.max() + 1)
        large = sizes >= _SPLINTER * mover.fitted / k
        large[np.argsort(-sizes, kind="stable")[2 * k + 50 :]] = False
        if large.sum() >= 1.1 * k:
            start = np.where(large, np.cumsum(large) - 1, -1)[communities]
            shared = overlaps(blocks, start, k, large.sum())
            heir = np.where(shared.any(axis=1), shared.argmax(axis=1), large.sum() + np.arange(k))
            return np.where(start >= 0, start, heir[blocks])
        if len(large) > 8 * k:
            break
    return None


def is_preferable(mover: Mover, second: Dense, first: Dense) -> bool:
    """Whether the second partition is about as cohesive as the first, or more, without having more splinters."""

    def splinters(blocks: Dense) -> int:
        return int(np.sum(np.bincount(blocks[: mover.fitted]) < _SPLINTER * mover.fitted / mover.least))

    return splinters(second) <= splinters(first) and _cohesion(mover, second) > 0.98 * _cohesion(mover, first)


def _cohesion(mover: Mover, blocks: Dense) -> float:
    """The log-likelihood gained by giving each block its own density, with no structure between the blocks."""
    weights = tally(mover.links, blocks).weights
    volume, inside = weights.sum(axis=1) / weights.sum(), weights.diagonal() / weights.sum()
    terms = [(1, inside), (2, volume - inside), (-1, 1 - inside.sum()), (-2, volume)]
    return float(sum(times * np.sum(x * np.log(np.maximum(x, 1e-30))) for times, x in terms))

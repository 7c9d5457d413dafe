"""The refined method's blocks: vsp with factors to spare, improved under the degree-corrected blockmodel."""

from copy import copy
from dataclasses import replace

import numpy as np

from tsgraph import progress
from tsgraph.compute.arrays import Dense
from tsgraph.compute.sparse import row_sums
from tsgraph.estimate.blocks.bisection import best_splits
from tsgraph.estimate.blocks.counts import Tally, tally
from tsgraph.estimate.blocks.merging import merge_blocks
from tsgraph.estimate.blocks.moves import Mover, block_components
from tsgraph.estimate.blocks.propagation import Beliefs
from tsgraph.estimate.blocks.second_start import is_preferable, modular_start
from tsgraph.estimate.blocks.targets import with_targets
from tsgraph.estimate.membership import FEW, Membership
from tsgraph.estimate.paper.vsp import vsp
from tsgraph.estimate.population import Population
from tsgraph.estimate.similarity import Similarity, damped, typical_weight

_STAGE = "refining blocks"
_LEAST_MEAN_SIZE = 8  # spare blocks any smaller than this would fit nothing but noise


def refined_membership(population: Population, k: int, seed: int, most: int) -> Membership:
    """Start from too many blocks, move the nodes, merge down to k, try some splits, and move the nodes again.

    If `most` is above k, blocks that plainly hold two are then split, up to that many.
    """
    if k == len(population.parts):
        return _membership(Beliefs.certain(population.component), population.similarity)
    similarity = damped(population.similarity)
    spare = max(0, min(max(2, k // 4), similarity.n // _LEAST_MEAN_SIZE - k))
    # vsp gets a copy, so that what it caches for its products is freed when it ends.
    blocks = vsp(copy(similarity), population.parts, k, normalize=True, seed=seed, spare=spare, rough=True)[1]
    with progress.held_at(_STAGE, 0):
        mover, blocks = _mover(similarity, blocks, population.component, k)
        blocks = _without_gaps(mover.settle(blocks, rounds=2).blocks)
    with progress.held_at(_STAGE, 0.3):
        counts = tally(mover.links, blocks)
        # Where the model holds, the weights' own variance says what an observation is.
        edge = mover.edge**counts.roughness * max(counts.unit, mover.edge / 2) ** (1 - counts.roughness)
        mover = replace(mover, roughness=counts.roughness, edge=edge)
        blocks = _merged(mover, mover.settle(blocks, rounds=1).blocks if mover.roughness else blocks)
    if spare and mover.roughness < 1:
        with progress.held_at(_STAGE, 0.6):
            blocks = _after_trial_splits(mover, blocks, spare, seed)
    beliefs = mover.settle(blocks, rounds=8)
    if spare and mover.roughness > 0.5:
        with progress.held_at("trying a second start", 0):
            beliefs = _best_of_two_starts(mover, beliefs, seed)
    if spare and mover.roughness == 0 and k < most:
        with progress.held_at("looking for more blocks", 0):
            beliefs = _grown(mover, beliefs, most, seed)
    return _membership(beliefs, population.similarity)


def block_counts(population: Population, blocks: Dense) -> Tally:
    """The counts between the blocks. With a side, they are those from each block to each block's targets."""
    mover, blocks = _mover(population.similarity, blocks, population.component, int(blocks.max()) + 1)
    if mover.fitted < len(blocks):
        blocks = mover.settle(blocks, rounds=3, first=mover.fitted).blocks
    return tally(mover.links, blocks)


def _mover(similarity: Similarity, blocks: Dense, component: Dense, k: int) -> tuple[Mover, Dense]:
    links, everyone = with_targets(similarity, blocks)
    of_block = block_components(blocks, component)
    return Mover(links, len(blocks), of_block[everyone], k, typical_weight(links.matrix)), everyone


def _after_trial_splits(mover: Mover, blocks: Dense, most: int, seed: int) -> Dense:
    """Split the blocks that look most like two, and merge down to k again."""
    sides, scores = best_splits(mover.links.matrix, blocks, mover.least, seed)
    # Of splits that barely stand out of the noise, those of the largest blocks are the likeliest to be real.
    sizes = np.bincount(blocks)
    scores *= (sizes / np.median(sizes)) ** 0.1
    best = np.argsort(-scores, kind="stable")[:most]
    tried = np.isin(blocks, best[scores[best] > min(np.median(scores) + 0.03, 1)])
    if not tried.any():
        return blocks
    return _merged(mover, mover.settle(_without_gaps(blocks + mover.least * (sides & tried)), rounds=3).blocks)


def _grown(mover: Mover, beliefs: Beliefs, most: int, seed: int) -> Beliefs:
    """Split each block whose subgraph has an eigenvalue clear of the noise, and of the other blocks', twice over."""
    for _ in range(2):
        blocks, k = beliefs.blocks, mover.least
        sides, scores = best_splits(mover.links.matrix, blocks, k, seed)
        sizes, moving = (np.bincount(blocks[: mover.fitted], weights, k) for weights in (None, sides[: mover.fitted]))
        # The largest eigenvalue of noise strays by about the size to the power -2/3.
        bar = max(np.median(scores), 0.9) + np.maximum(2 * sizes ** (-2 / 3), 0.05)
        clear = np.flatnonzero((scores > bar) & (moving > 0) & (moving < sizes))[: most - k]
        if len(clear) == 0:
            break
        mover = replace(mover, least=k + len(clear))
        beliefs = mover.settle(_without_gaps(blocks + k * (sides & np.isin(blocks, clear))), rounds=8)
    return beliefs


def _best_of_two_starts(mover: Mover, first: Beliefs, seed: int) -> Beliefs:
    start = modular_start(mover, first.blocks, seed)
    if start is None:
        return first
    second = mover.settle(_merged(mover, mover.settle(_without_gaps(start), rounds=3).blocks), rounds=8)
    return second if is_preferable(mover, second.blocks, first.blocks) else first


def _merged(mover: Mover, blocks: Dense) -> Dense:
    blocks = _without_gaps(blocks)
    counts = tally(mover.links, blocks).weights / mover.edge
    component = block_components(blocks, mover.component)
    return merge_blocks(counts, np.bincount(blocks), component, mover.least, mover.roughness)[blocks]


def _without_gaps(blocks: Dense) -> Dense:
    """Number the blocks that have nodes from 0."""
    return (np.cumsum(np.bincount(blocks) > 0) - 1)[blocks]


def _membership(beliefs: Beliefs, similarity: Similarity) -> Membership:
    """A loading is a node's chance of being in a block times its degree, scaled as in vsp."""
    best, chance = beliefs.best[: similarity.n, :FEW], beliefs.chance[: similarity.n, :FEW].copy()
    k = int(best[:, 0].max()) + 1
    chance[:, 1:][chance[:, 1:] < 0.05] = 0
    loadings = chance * row_sums(similarity.matrix)[:, None]
    loadings *= np.sqrt(len(best) / np.maximum(np.bincount(best.ravel(), loadings.ravel() ** 2, k), 1e-300))[best]
    return Membership(k, best, loadings.astype(np.float32), np.minimum(chance[:, 0], 1))

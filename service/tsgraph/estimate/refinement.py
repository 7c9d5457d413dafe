"""The refined method's blocks: vsp with factors to spare, improved under the degree-corrected blockmodel."""

from dataclasses import replace

import numpy as np

from tsgraph import progress
from tsgraph.estimate.membership import FEW, Membership
from tsgraph.estimate.merging import merge_blocks
from tsgraph.estimate.mover import Mover
from tsgraph.estimate.population import Population
from tsgraph.estimate.products import Dense
from tsgraph.estimate.propagation import Beliefs
from tsgraph.estimate.similarity import Links, Similarity
from tsgraph.estimate.splitting import best_splits
from tsgraph.estimate.tally import tally
from tsgraph.estimate.vsp import strongest_factor, vsp


def refined_membership(population: Population, k: int, seed: int) -> Membership:
    """Start from too many blocks, move the nodes, merge down to k, try some splits, and move the nodes again."""
    similarity = population.similarity
    component = np.repeat(np.arange(len(population.parts)), [part.stop - part.start for part in population.parts])
    if k == len(population.parts):
        return _membership(Beliefs.certain(component), similarity.degrees, k)
    spare = min(max(2, k // 4), similarity.n - k)
    blocks = strongest_factor(vsp(similarity, population.parts, k, normalize=True, seed=seed, spare=spare, rough=True))

    with progress.held_at("refining blocks", 0):
        mover = Mover(similarity, component, k, _edge_weight(similarity, blocks), roughness=0)
        blocks = _without_gaps(mover.settle(blocks, rounds=2).blocks)
        counts = tally(similarity, blocks)
    with progress.held_at("refining blocks", 0.2):
        mover = replace(mover, roughness=counts.roughness)
        blocks = _merged(mover, mover.settle(blocks, rounds=1).blocks if mover.roughness else blocks)
    if isinstance(similarity, Links) and mover.roughness < 1:
        with progress.held_at("refining blocks", 0.4):
            sides, scores = best_splits(similarity.matrix, blocks, k, seed)
            # Where no split stands out of the noise, the largest blocks are the likeliest to hide one.
            tried = np.isin(blocks, np.argsort(-scores * np.bincount(blocks) ** 0.1, kind="stable")[:spare])
        with progress.held_at("refining blocks", 0.5):
            blocks = _merged(mover, mover.settle(_without_gaps(blocks + k * (sides & tried)), rounds=3).blocks)
    return _membership(mover.settle(blocks, rounds=8), similarity.degrees, k)


def _merged(mover: Mover, blocks: Dense) -> Dense:
    blocks = _without_gaps(blocks)
    counts = tally(mover.similarity, blocks).weights / mover.edge
    return merge_blocks(counts, np.bincount(blocks), mover.components_of(blocks), mover.least, mover.roughness)[blocks]


def _without_gaps(blocks: Dense) -> Dense:
    """Number the blocks that have nodes from 0."""
    return (np.cumsum(np.bincount(blocks) > 0) - 1)[blocks]


def _edge_weight(similarity: Similarity, blocks: Dense) -> float:
    """The weight that counts as one observation: a typical edge's."""
    if isinstance(similarity, Links):
        weights = similarity.matrix.data
        return float(np.median(weights[:: max(1, len(weights) // 100_000)])) or 1.0
    return tally(similarity, blocks).node_unit


def _membership(beliefs: Beliefs, degrees: Dense, k: int) -> Membership:
    """A loading is a node's chance of being in a block times its degree, scaled to a root mean square of 1 as in vsp."""
    best, chance = beliefs.best[:, :FEW], beliefs.chance[:, :FEW].copy()
    chance[:, 1:][chance[:, 1:] < 0.05] = 0
    loadings = chance * degrees[:, None]
    loadings *= np.sqrt(len(best) / np.maximum(np.bincount(best.ravel(), loadings.ravel() ** 2, k), 1e-300))[best]
    return Membership(k, best, loadings.astype(np.float32), np.minimum(chance[:, 0], 1))

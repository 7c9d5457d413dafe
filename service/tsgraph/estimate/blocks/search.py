"""The refined method's blocks: communities that several starts agree on, then merged and divided by the evidence."""

import numpy as np

from tsgraph.compute.arrays import Dense
from tsgraph.compute.partitions import without_gaps
from tsgraph.estimate.blocks.bisection import bisections, stands_out
from tsgraph.estimate.blocks.consensus import consensus_communities
from tsgraph.estimate.blocks.counts import BlockCounts, block_counts
from tsgraph.estimate.blocks.evidence import Finding, is_structured, k_evidence, needless_steps, undividing_steps
from tsgraph.estimate.blocks.hubs import hub_graph
from tsgraph.estimate.blocks.merging import LEAST_SIZE, Merges, merge_sequence
from tsgraph.estimate.blocks.moves import extended, settle
from tsgraph.estimate.blocks.propagation import Beliefs
from tsgraph.estimate.blocks.search_graph import SearchGraph
from tsgraph.estimate.fit import KEvidence
from tsgraph.estimate.membership import FEW, Membership
from tsgraph.estimate.options import READABLE_K, usual_k

SPARE = 0.25
"""The search aims at this share more blocks than it wants, as merging takes some away."""

LUMP = 3
"""A block of this many times the mean size is divided even at the limit on k, in exchange for a merge."""

PLAIN = 1.25
"""The eigenvalue of a plain division. Trees and lattices, which can be divided without end, stay below it."""

ROUNDS_BETWEEN = 3
ROUNDS_AT_END = 10
"""Of moving nodes. Between the steps the blocks need only be good enough for the next decision."""

_LEAST_CHANCE = 0.05  # below this a second block gets no loading, which keeps the loadings sparse


def find_blocks(network: SearchGraph, k: int | None, max_k: int, seed: int) -> tuple[Membership, KEvidence | None]:
    """k blocks; or without `k`, as many as the evidence supports, and that evidence."""
    beliefs, evidence = _search(network, k, max_k, np.random.default_rng(seed))
    return _membership(network, beliefs), evidence


def _search(
    network: SearchGraph, k: int | None, max_k: int, rng: np.random.Generator
) -> tuple[Beliefs, KEvidence | None]:
    components = int(network.component.max()) + 1
    if k == components:
        return Beliefs.certain(network.component), None
    most = k or max_k
    aim = k or max(min(usual_k(network.matrix.nnz / 2), max_k), components)
    blocks = _from_hubs(network, k, max_k, rng)
    is_merged = blocks is not None
    if blocks is None:
        blocks = consensus_communities(network, int(aim * (1 + SPARE)), rng)
        counts = block_counts(network.matrix, blocks)
        blocks = without_gaps(settle(network, blocks, counts, ROUNDS_BETWEEN, rng, dissolve=True).blocks)

    counts = block_counts(network.matrix, blocks)
    merges = _merges(network, blocks, counts)
    steps = merges.forced if is_merged else needless_steps(network, blocks, merges, rng)
    rejected = merges.gains[:steps]
    if steps:
        blocks = merges.after(steps)[blocks]
        counts = block_counts(network.matrix, blocks)
    usual = k or min(max(aim, READABLE_K), max_k)
    blocks, counts, limited = _divided(network, blocks, counts, k, usual, most, rng)

    is_divided = len(counts.weights) > merges.k - steps
    merges = _merges(network, blocks, counts) if is_divided else merges.rest(steps)
    steps = max(merges.k - most, 0)
    if is_divided and k is None and not limited:
        steps = undividing_steps(network, blocks, merges, steps, rng)
    if steps:
        blocks = merges.after(steps)[blocks]
        counts = block_counts(network.matrix, blocks)
    finding = Finding(merges, rejected, merges.k - steps, limited, merges.k >= most)
    if k is None and not is_structured(network, finding, rng):
        return Beliefs.certain(network.component), k_evidence(finding, components)
    return settle(network, blocks, counts, ROUNDS_AT_END, rng), None if k else k_evidence(finding, None)


def _from_hubs(network: SearchGraph, k: int | None, max_k: int, rng: np.random.Generator) -> Dense | None:
    """The blocks of a huge graph's hubs, extended to all nodes. None for any other graph."""
    if (found := hub_graph(network, rng)) is None:
        return None
    hubs, part = found
    return extended(network, hubs, part, _search(part, k, max_k, rng)[0].blocks, rng)


def target_blocks(network: SearchGraph, blocks: Dense) -> Dense:
    """The fitted nodes' blocks, followed by the likeliest ones for their targets."""
    if network.fitted == network.n:
        return blocks
    rng = np.random.default_rng(0)
    starts = network.matrix.indptr[network.fitted :]
    everyone = np.append(blocks, blocks[network.matrix.indices[rng.integers(starts[:-1], starts[1:])]])
    counts = block_counts(network.matrix, everyone)
    return settle(network, everyone, counts, ROUNDS_BETWEEN, rng, free=np.arange(network.n) >= network.fitted).blocks


def _merges(network: SearchGraph, blocks: Dense, counts: BlockCounts) -> Merges:
    return merge_sequence(counts, np.bincount(blocks), network.sizes(blocks), network.block_components(blocks))


def _divided(
    network: SearchGraph, blocks: Dense, counts: BlockCounts, k: int | None, usual: int, most: int,
    rng: np.random.Generator,
) -> tuple[Dense, BlockCounts, bool]:  # fmt: skip
    """Divide the blocks that hold two, round after round; and then the largest, until there are `k`.

    Overdispersion gives every block some structure, so a division must show more than that, and beyond the `usual`
    number much more. At `most` blocks there is one last round. The last value says whether there is more to find.
    """
    values = np.zeros(len(counts.weights))  # each block's eigenvalue; 0 until it has been tried
    sides = np.zeros(network.n, dtype=bool)
    lump_size = LUMP * network.fitted / usual
    while True:
        count = len(values)
        sizes = network.sizes(blocks)
        missing = (k or 0) > count
        lumps = (count >= usual) & (sizes > lump_size)
        wanted = (values == 0) & (sizes >= (2 if missing else 2 * LEAST_SIZE)) & (lumps | (count < most) | bool(k))
        bisections(network, blocks, np.flatnonzero(wanted), rng, sides, values)
        moving = np.bincount(blocks[: network.fitted], sides[: network.fitted], count)
        smaller = np.minimum(moving, sizes - moving) * (values > 0)
        gains = smaller * values**2

        noise = counts.trust**-0.5
        if k and values.any():
            noise = min(noise, max(np.median(values[values > 0]), 1))
        divisible = stands_out(values / np.where(lumps, 1, noise), np.bincount(blocks)) & (smaller >= LEAST_SIZE)
        allowed = divisible & (lumps | (count < usual) | bool(k) | (values > PLAIN / counts.trust))
        room = (usual if count < usual else most if count < most else count + int(SPARE * most) + 1) - count
        chosen = _best(gains, allowed, room)
        if missing and not chosen.any():
            chosen = _best(gains, (gains >= gains.max() / 2) & (smaller > 0), room)
        if not chosen.any():
            more = stands_out(values, np.bincount(blocks)) & (smaller >= LEAST_SIZE)
            return blocks, counts, bool(more.any()) or count >= most

        free = chosen[blocks]
        blocks = without_gaps(blocks + count * (sides & free))
        blocks = settle(network, blocks, block_counts(network.matrix, blocks), ROUNDS_BETWEEN, rng, free=free).blocks
        counts = block_counts(network.matrix, blocks)
        if count >= most:
            return blocks, counts, True
        if count >= usual:
            lump_size = np.inf  # a star-like lump would otherwise shed splinters for ever
        values = np.append(values * ~chosen, np.zeros(chosen.sum()))


def _best(scores: Dense, allowed: Dense, count: int) -> Dense:
    """Mark the `count` allowed entries with the highest scores."""
    marked = np.zeros(len(scores), dtype=bool)
    marked[np.lexsort((-scores, ~allowed))[:count]] = True
    return marked & allowed


def _membership(network: SearchGraph, beliefs: Beliefs) -> Membership:
    """A loading is a node's chance of being in a block times its degree, scaled as in vsp."""
    n = network.fitted
    best = beliefs.best[:n, :FEW]
    chance = beliefs.chance[:n, :FEW].copy()
    k = int(best[:, 0].max()) + 1
    chance[:, 1:][chance[:, 1:] < _LEAST_CHANCE] = 0
    loadings = chance * network.strengths[:n, None]
    loadings *= np.sqrt(n / np.maximum(np.bincount(best.ravel(), loadings.ravel() ** 2, k), 1e-300))[best]
    return Membership(k, best, loadings.astype(np.float32), np.minimum(chance[:, 0], 1))

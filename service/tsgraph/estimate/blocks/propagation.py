"""Belief propagation for the degree-corrected blockmodel (Decelle, Krzakala, Moore and Zdeborová 2011).

Full belief propagation stores k numbers on every edge. Here a node stores `WIDTH` blocks with their probabilities, and
the message along an edge is recovered by dividing out what the receiver told the sender.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from tsgraph import progress
from tsgraph.compute.arrays import Dense
from tsgraph.compute.compiling import is_interpreting, kernel
from tsgraph.compute.threads import in_parallel, row_chunks
from tsgraph.estimate.blocks.counts import count_chunks
from tsgraph.estimate.blocks.search_graph import SearchGraph

WIDTH = 4
SURE = 0.99
"""A node with this chance is treated as certain, which is several times faster."""

_PHASES = 8
_BATCH = 2048  # nodes whose neighbours are fetched together; they then fit in the cache
_SCATTERED_NODES = 200_000  # on a larger graph short runs of nodes share a phase, as their rows lie together in memory


@dataclass(eq=False)
class Beliefs:
    """What is believed of each node's block.

    Attributes:
        best: n x WIDTH blocks, the likeliest first.
        chance: Their probabilities. What is missing from 1 is spread over the other blocks.
        code: The likeliest block, or its bitwise complement if the node is unsure: small enough to stay in the cache.
        margin: The log odds of the likeliest block against the next.
    """

    best: NDArray[np.int16]
    chance: NDArray[np.float32]
    code: NDArray[np.int16]
    margin: NDArray[np.float32]

    @classmethod
    def certain(cls, blocks: NDArray[np.integer]) -> Self:
        best, chance = np.zeros((len(blocks), WIDTH), np.int16), np.zeros((len(blocks), WIDTH), np.float32)
        best[:, 0], chance[:, 0] = blocks, 1
        return cls(best, chance, blocks.astype(np.int16), np.zeros(len(blocks), np.float32))

    @property
    def blocks(self) -> NDArray[np.int16]:
        return self.best[:, 0].copy()

    def sizes(self, k: int) -> NDArray[np.float64]:
        """The expected number of nodes in each block."""
        return _totals(self.best, self.chance, k)


def propagate(
    network: SearchGraph,
    beliefs: Beliefs,
    nodes: Dense,
    affinity: Dense,
    prior: Dense,
    power: float,
    rng: np.random.Generator,
) -> None:
    """Update the beliefs of `nodes` from their neighbours'.

    The nodes go in a few phases, each of which sees only the earlier ones' results: the outcome does not depend on the
    threads, and neighbours seldom swap blocks in step.

    Args:
        network: The graph.
        beliefs: Changed in place.
        nodes: Which to update.
        affinity: k x k, edges between two blocks over the number expected from their degrees alone.
        prior: The log prior of each block.
        power: The number of independent edges that a weight of 1 is worth.
        rng: Deals the nodes to the phases.
    """
    k = len(affinity)
    padded = np.ones((k, k if is_interpreting() else -(-k // 16) * 16), dtype=np.float32)
    padded[:, :k] = affinity
    model = padded, np.log(padded), prior.astype(np.float32), np.float32(power), network.degrees, network.degrees.sum()
    matrix = network.matrix
    graph = matrix.indptr, matrix.indices, matrix.data, beliefs.best, beliefs.chance, beliefs.code
    run = 1 + network.n // _SCATTERED_NODES
    phases = np.repeat(rng.integers(_PHASES, size=-(-len(nodes) // run), dtype=np.int8), run)[: len(nodes)]
    for phase in range(_PHASES):
        progress.report("moving nodes", phase / _PHASES)
        some = nodes[phases == phase]
        chunks = row_chunks(len(some), _BATCH)
        updates = in_parallel(lambda rows: _believe(some[rows], *graph, *model), chunks)  # noqa: B023
        for rows, update in zip(chunks, updates, strict=True):
            _commit(some[rows], *update, beliefs.best, beliefs.chance, beliefs.code, beliefs.margin)


def count_changes(matrix: csr_array, beliefs: Beliefs, start: Dense, affinity: Dense) -> NDArray[np.float64]:
    """k x k: the expected weight between blocks given the beliefs, less the weight between the blocks of `start`.

    Only the edges of nodes that have moved or are unsure are visited. Weight inside a block counts twice.
    """
    start = start.astype(np.int16)
    code = np.where(beliefs.code == start, start, np.int16(-1))
    changed = np.flatnonzero(code < 0).astype(np.int32)
    arrays = matrix.indptr, matrix.indices, matrix.data, beliefs.best, beliefs.chance, code, start
    R = affinity.astype(np.float32)
    half = np.sum(in_parallel(lambda rows: _count(changed[rows], *arrays, R), count_chunks(len(changed), len(R))), 0)
    return half + half.T


@kernel(fastmath=True, error_model="numpy", inline="always")
def _log(x: np.float32) -> np.float32:
    """The logarithm within 1e-4, in a form that the compiler can vectorise."""
    bits = np.float32(x).view(np.int32)
    exponent = np.int32(np.int32(bits - np.int32(0x3F3504F3)) >> np.int32(23))
    t = np.int32(bits - np.int32(exponent << np.int32(23))).view(np.float32)
    s = (t - np.float32(1)) / (t + np.float32(1))
    return np.float32(exponent) * np.float32(0.6931472) + s * (np.float32(2) + np.float32(0.6766) * s * s)


@kernel
def _gathered(
    nodes: Dense, indptr: Dense, indices: Dense, best: Dense, chance: Dense, code: Dense
) -> tuple[Dense, Dense, Dense]:
    """The `code` of the nodes' neighbours; and the `best` and `chance` of the nodes, then of the unsure neighbours.

    These loops have no branch that waits for memory, so the processor fetches many entries at once.
    """
    size = 0
    for i in nodes:
        size += indptr[i + 1] - indptr[i]
    neighbours = np.empty(size, np.uint32)
    place = np.uint64(0)
    for i in nodes:
        for e in range(np.uint64(indptr[i]), np.uint64(indptr[i + 1])):
            neighbours[place] = indices[e]
            place += np.uint64(1)
    codes = np.empty(size, np.int16)
    for e in range(size):
        codes[e] = code[neighbours[e]]
    wanted = np.empty(len(nodes) + size + 1, np.uint32)
    for row, i in enumerate(nodes):
        wanted[row] = i
    count = len(nodes)
    for e in range(size):
        wanted[count] = neighbours[e]
        count += codes[e] < 0
    near_best, near_chance = np.empty((count, WIDTH), np.int16), np.empty((count, WIDTH), np.float32)
    for row in range(count):
        for a in range(WIDTH):
            near_best[row, a], near_chance[row, a] = best[wanted[row], a], chance[wanted[row], a]
    return codes, near_best, near_chance


@kernel(fastmath=True, error_model="numpy", inline="always")
def _message(sender: int, receiver: int, best: Dense, chance: Dense, R: Dense, out: Dense) -> np.float32:
    """Fill `out` with the sender's chances as they would be without the receiver. Returns the chance left over."""
    rest, unknown = np.float32(1), np.float32(1)
    for a in range(WIDTH):
        rest -= chance[sender, a]
        unknown -= chance[receiver, a]
    rest, unknown = max(rest, np.float32(0)), max(unknown, np.float32(0))
    total = rest
    for a in range(WIDTH):
        heard = unknown
        for b in range(WIDTH):
            heard += chance[receiver, b] * R[np.uint16(best[sender, a]), np.uint16(best[receiver, b])]
        out[a] = chance[sender, a] / heard
        total += out[a]
    for a in range(WIDTH):
        out[a] /= total
    return rest / total


@kernel(fastmath=True, error_model="numpy")
def _believe(
    nodes: Dense, indptr: Dense, indices: Dense, data: Dense, best: Dense, chance: Dense, code: Dense,
    R: Dense, log_R: Dense, prior: Dense, power: np.float32, degrees: Dense, total: float,
) -> tuple[Dense, Dense, Dense]:  # fmt: skip
    k, lanes = R.shape
    codes, best, chance = _gathered(nodes, indptr, indices, best, chance, code)
    new_best, new_chance = np.zeros((len(nodes), WIDTH), np.int16), np.zeros((len(nodes), WIDTH), np.float32)
    margin = np.zeros(len(nodes), np.float32)
    score, message, top = np.empty(lanes, np.float32), np.empty(WIDTH, np.float32), np.empty(WIDTH, np.float32)
    sure, met = np.zeros(k, np.float32), np.empty(k + 1, np.uint16)
    entry, j = 0, len(nodes)
    for row, i in enumerate(nodes):
        # The rates expect the node to link to itself too, which it cannot. That counts in small blocks and for hubs.
        unmet = np.float32(chance[row, 0] * degrees[i] ** 2 / total)
        own = np.uint16(best[row, 0])
        for u in range(lanes):
            score[u] = unmet * R[own, u]
        count = 0
        for e in range(np.uint64(indptr[i]), np.uint64(indptr[i + 1])):
            entry += 1
            if codes[entry - 1] >= 0:
                v = np.uint16(codes[entry - 1])
                met[count] = v
                count += sure[v] == 0
                sure[v] += data[e] + np.float32(1e-30)
                continue
            rest, weight = _message(j, row, best, chance, R, message), data[e]
            v0, v1, v2, v3 = np.uint16(best[j, 0]), np.uint16(best[j, 1]), np.uint16(best[j, 2]), np.uint16(best[j, 3])
            m0, m1, m2, m3 = message[0], message[1], message[2], message[3]
            for u in range(lanes):
                score[u] += weight * _log(rest + m0 * R[v0, u] + m1 * R[v1, u] + m2 * R[v2, u] + m3 * R[v3, u])
            j += 1
        for c in range(count):
            v = met[c]
            weight, sure[v] = sure[v], 0
            for u in range(lanes):
                score[u] += weight * log_R[v, u]
        for u in range(k):
            score[u] = power * score[u] + prior[u]
        margin[row] = _keep_best(score, k, new_best[row], new_chance[row], top)
    return new_best, new_chance, margin


@kernel(fastmath=True, error_model="numpy", inline="always")
def _keep_best(score: Dense, k: int, best: Dense, chance: Dense, top: Dense) -> np.float32:
    """Write the likeliest of k log scores and their probabilities. Returns the lead of the first over the second."""
    top[:] = -1e30
    for u in range(k):
        if score[u] > top[WIDTH - 1]:
            place = WIDTH - 1
            while place > 0 and score[u] > top[place - 1]:
                top[place], best[place] = top[place - 1], best[place - 1]
                place -= 1
            top[place], best[place] = score[u], u
    total = np.float32(1)
    if top[0] - top[1] < 12:
        total = np.float32(0)
        for u in range(k):
            if score[u] - top[0] > -12:
                total += np.exp(score[u] - top[0])
    for a in range(WIDTH):
        chance[a] = np.exp(top[a] - top[0]) / total if top[a] - top[0] > -12 else 0
    return top[0] - top[1]


@kernel
def _totals(best: Dense, chance: Dense, k: int) -> NDArray[np.float64]:
    totals = np.zeros(k)
    for i in range(len(best)):
        for a in range(WIDTH):
            totals[best[i, a]] += chance[i, a]
    return totals


@kernel
def _commit(
    nodes: Dense, new_best: Dense, new_chance: Dense, new_margin: Dense, best: Dense, chance: Dense, code: Dense,
    margin: Dense,
) -> None:  # fmt: skip
    for row, i in enumerate(nodes):
        for a in range(WIDTH):
            best[i, a], chance[i, a] = new_best[row, a], new_chance[row, a]
        code[i] = best[i, 0] if chance[i, 0] >= SURE else ~best[i, 0]
        margin[i] = new_margin[row]


@kernel(fastmath=True, error_model="numpy")
def _count(
    nodes: Dense, indptr: Dense, indices: Dense, data: Dense, all_best: Dense, all_chance: Dense, code: Dense,
    start: Dense, R: Dense,
) -> NDArray[np.float64]:  # fmt: skip
    """`code` is negative for the nodes whose edges are counted again, and the block of any other."""
    counts = np.zeros(R.shape)
    from_i = np.empty(WIDTH, np.float32)
    for first in range(0, len(nodes), _BATCH):
        batch = nodes[first : first + _BATCH]
        codes, best, chance = _gathered(batch, indptr, indices, all_best, all_chance, code)
        entry, j = 0, len(batch) - 1
        for i, node in enumerate(batch):
            for e in range(np.uint64(indptr[node]), np.uint64(indptr[node + 1])):
                entry += 1
                if codes[entry - 1] >= 0:
                    counts[start[node], codes[entry - 1]] -= data[e]
                    _count_to_sure(counts, data[e], codes[entry - 1], i, best, chance)
                    continue
                j += 1
                other = indices[e]
                if (other < node) == ((node ^ other) & 1):  # each edge once, from half of every row
                    continue
                counts[start[node], start[other]] -= data[e]
                if chance[i, 0] >= SURE:
                    _count_to_sure(counts, data[e], best[i, 0], j, best, chance)
                elif chance[j, 0] >= SURE:
                    _count_to_sure(counts, data[e], best[j, 0], i, best, chance)
                else:
                    _message(i, j, best, chance, R, from_i)
                    total = np.float32(1e-30) + chance[j, 0] + chance[j, 1] + chance[j, 2] + chance[j, 3]
                    for b in range(WIDTH):
                        from_j = np.float32(1e-30)
                        for a in range(WIDTH):
                            from_j += from_i[a] * R[best[i, a], best[j, b]]
                        scale = data[e] * chance[j, b] / (total * from_j)
                        for a in range(WIDTH):
                            counts[best[i, a], best[j, b]] += scale * from_i[a] * R[best[i, a], best[j, b]]
    return counts


@kernel(fastmath=True, error_model="numpy")
def _count_to_sure(counts: Dense, weight: float, block: int, node: int, best: Dense, chance: Dense) -> None:
    """Add an edge between `node` and one that is sure to be in `block`."""
    if chance[node, 0] >= SURE:
        counts[block, best[node, 0]] += weight
        return
    scale = weight / (chance[node, 0] + chance[node, 1] + chance[node, 2] + chance[node, 3])
    for a in range(WIDTH):
        counts[block, best[node, a]] += scale * chance[node, a]

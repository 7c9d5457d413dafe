"""Trial divisions of blocks in two, by the Bethe Hessian (Saade, Krzakala and Zdeborová 2014) of each one's subgraph.

Two close blocks can be lost in the noise of the whole graph, yet stand out in the subgraph of their own nodes, which
has their signal and only a part of the noise.

With r² the branching ratio of non-backtracking walks, the Bethe Hessian (r² - 1) I - r A + D has a negative eigenvalue
for each detectable block. So with S² = r / (r² - 1 + D), the leading eigenvalue of S (A - dd'/2m) S is above 1 just if
there is a second one, and the signs of its eigenvector are the two sides.
"""

import numpy as np
from numpy.typing import NDArray

from tsgraph import progress
from tsgraph.compute.arrays import Dense, Floats
from tsgraph.compute.compiling import kernel
from tsgraph.compute.threads import in_parallel, one_each
from tsgraph.estimate.blocks.search_graph import SearchGraph

CHANCE_LIMIT = 1.5
"""For a random graph, (eigenvalue - 1) size^(2/3) is about -0.7 ± 0.6, and lower if its degrees or weights vary."""

_STEPS = 36
"""Enough to part an eigenvalue from a bulk that ends 1% below it."""


def bisections(
    network: SearchGraph, blocks: Dense, which: Dense, rng: np.random.Generator, sides: Dense, values: Floats
) -> None:
    """Try the blocks `which`: write their nodes' `sides`, and their eigenvalues, which are positive, into `values`."""
    if len(which) == 0:
        return
    matrix = network.matrix
    order = np.argsort(blocks.astype(np.int16), kind="stable").astype(np.int32)
    starts = np.append(0, np.cumsum(np.bincount(blocks)))
    place = np.empty(len(order), dtype=np.int32)
    place[order] = np.arange(len(order))
    noise = rng.standard_normal(len(order), dtype=np.float32)

    def divide(one: slice) -> None:
        progress.report("dividing blocks", one.start / len(which))
        block = which[one.start]
        span = slice(starts[block], starts[block + 1])
        nodes = order[span]
        inside = _subgraph(matrix.indptr, matrix.indices, matrix.data, nodes, place, span.start)
        vector = noise[span]
        value = _leading_eigenpair(*inside, *_scales(*inside), vector) if len(inside[1]) else 0
        values[block] = max(value, 1e-3)
        sides[nodes] = vector > 0
        fitted = np.flatnonzero(nodes < network.fitted)
        sides[nodes[fitted[vector[fitted].argmin()]]] = False  # so that even a block without structure has two sides
        sides[nodes[fitted[::-1][vector[fitted[::-1]].argmax()]]] = True

    in_parallel(divide, one_each(len(which)))


def stands_out(values: Floats, sizes: Dense) -> NDArray[np.bool_]:
    """Whether each eigenvalue is more than noise, for blocks of these sizes."""
    return values > 1 + CHANCE_LIMIT * sizes ** (-2 / 3)


@kernel
def _subgraph(
    indptr: Dense, indices: Dense, data: Dense, nodes: Dense, place: Dense, first: int
) -> tuple[Dense, Dense, Dense]:
    most = 1
    for i in nodes:
        most += indptr[i + 1] - indptr[i]
    starts = np.zeros(len(nodes) + 1, np.uint32)
    columns = np.empty(most, np.uint32)
    weights = np.empty(most, np.float32)
    size = 0
    for row, i in enumerate(nodes):
        for e in range(np.uint64(indptr[i]), np.uint64(indptr[i + 1])):
            column = place[np.uint32(indices[e])] - first
            columns[size] = max(column, 0)
            weights[size] = data[e]
            size += (column >= 0) & (column < len(nodes))
        starts[row + 1] = size
    return starts, columns[:size], weights[:size]


@kernel(fastmath=True)
def _scales(indptr: Dense, indices: Dense, data: Dense) -> tuple[Dense, Dense]:
    """S, and d / sqrt(2m).

    With weights, their squares stand for the 1s in r² and D. In a dense block the degrees explain some of those
    squares, and that share is no noise.
    """
    n = len(indptr) - 1
    share = np.zeros(n, np.float32)
    squares = np.zeros(n)
    volume = total = 0.0
    for i in range(n):
        for e in range(indptr[i], indptr[i + 1]):
            share[i] += data[e]
            squares[i] += np.float64(data[e]) ** 2
        volume += share[i]
        total += squares[i]
    paths = explained = own = own_squares = 0.0
    for i in range(n):
        for e in range(indptr[i], indptr[i + 1]):
            square = np.float64(data[e]) ** 2
            paths += square * (squares[i] - square) * (squares[indices[e]] - square)
            explained += 2 * data[e] * share[i] * share[indices[e]] / volume
        own += share[i] ** 2 / volume
        own_squares += (share[i] ** 2 / volume) ** 2
    one = total / len(indices)
    branching = np.sqrt(max(paths / total, 4 * one * one))  # r² under 2 would take a chance chain for a block
    unexplained = min(max(1 - (explained - own * own + own_squares) / total, 1e-6), 1.0)
    scale = np.empty(n, np.float32)
    for i in range(n):
        scale[i] = np.sqrt(np.sqrt(branching / unexplained) / (branching - 0.999 * one + squares[i]))
        share[i] /= np.sqrt(volume)
    return scale, share


@kernel(fastmath=True)
def _leading_eigenpair(indptr: Dense, indices: Dense, data: Dense, scale: Dense, share: Dense, x: Dense) -> float:
    """Turn `x` toward the leading eigenvector by conjugate gradients on the Rayleigh quotient, which is returned.

    A fit tries hundreds of small blocks, for which the set-up of a general eigensolver would cost more than the work.
    """
    n = len(x)
    image = np.empty(n, np.float32)
    direction = np.zeros(n, np.float32)
    turned = np.empty(n, np.float32)
    gradient = np.zeros(n, np.float32)
    length = np.sqrt(_dot(x, x))
    for i in range(n):
        x[i] /= length
    _times(indptr, indices, data, scale, share, x, image)
    value = _dot(x, image)
    before = 1.0
    for _ in range(min(_STEPS, 2 * n)):
        now = change = 0.0
        for i in range(n):
            slope = image[i] - value * x[i]
            now += slope * slope
            change += slope * (slope - gradient[i])
            gradient[i] = slope
        if now <= 1e-7 * value * value + 1e-20:
            break
        for i in range(n):
            direction[i] = gradient[i] + max(change / before, 0) * direction[i]
        before = now
        length = np.sqrt(_dot(direction, direction))
        _times(indptr, indices, data, scale, share, direction, turned)
        angle = np.arctan2(2 * _dot(x, turned) / length, value - _dot(direction, turned) / length**2) / 2
        cos = np.cos(angle)
        sin = np.sin(angle)
        for i in range(n):
            image[i] = cos * image[i] + sin / length * turned[i]
            x[i], direction[i] = cos * x[i] + sin / length * direction[i], cos * direction[i] - sin * length * x[i]
        value = _dot(x, image)
    return value


@kernel(fastmath=True)
def _times(indptr: Dense, indices: Dense, data: Dense, scale: Dense, share: Dense, x: Dense, out: Dense) -> None:
    """S (A - dd'/2m) S x, without the diagonal."""
    scaled = np.empty(len(x), np.float32)
    for i in range(len(x)):
        scaled[i] = scale[i] * x[i]
    along = _dot(share, scaled)
    for i in range(len(x)):
        total = np.float32(0)
        for e in range(indptr[i], indptr[i + 1]):
            total += data[e] * scaled[indices[e]]
        out[i] = scale[i] * (total - share[i] * (along - share[i] * scaled[i]))


@kernel(fastmath=True)
def _dot(a: Dense, b: Dense) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total

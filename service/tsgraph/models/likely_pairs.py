"""Listing the pairs of tips whose rate is high, without looking at the others."""

import numpy as np

from tsgraph.compute.arrays import Floats, Indices
from tsgraph.compute.compiling import kernel
from tsgraph.models.forest import Forest, least_below


def likely_pairs(forest: Forest, rate: float) -> tuple[Indices, Indices, Floats]:
    """`(i, j, distance)` for every pair of tips whose rate is over `rate`, each pair once."""
    nearest = least_below(forest.n, forest.parent, forest.depth)
    start, child = forest.children_by(nearest)
    turn = forest.turn - 2 * forest.depth
    return _search(forest.n, start, child, nearest, turn, forest.links, forest.link_length, -np.log(rate))


@kernel
def _search(
    n: int,
    start: Indices,
    child: Indices,
    nearest: Floats,
    turn: Floats,
    links: Indices,
    link_length: Floats,
    limit: float,
) -> tuple[Indices, Indices, Floats]:
    """Open pairs of subtrees while their nearest tips are within `limit`. Children come nearest first."""
    pending = [(links[row, 0], links[row, 1], link_length[row]) for row in range(len(links))]
    for v in range(n, len(child)):
        for left in range(start[v], start[v + 1]):
            for right in range(left + 1, start[v + 1]):
                if nearest[child[left]] + nearest[child[right]] + turn[v] >= limit:
                    break
                pending.append((child[left], child[right], turn[v]))
    found = pending[:0]
    while pending:
        a, b, between = pending.pop()
        a, b = min(a, b), max(a, b)
        if b < n:
            found.append((a, b, nearest[a] + nearest[b] + between))
        for slot in range(start[b], start[b + 1]):
            if nearest[a] + nearest[child[slot]] + between >= limit:
                break
            pending.append((a, child[slot], between))
    i, j, distance = np.empty(len(found), np.int64), np.empty(len(found), np.int64), np.empty(len(found))
    for row in range(len(found)):
        i[row], j[row], distance[row] = found[row]
    return i, j, distance

"""Moving nodes between blocks under the degree-corrected blockmodel."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tsgraph import progress
from tsgraph.compute.arrays import Dense
from tsgraph.estimate.blocks.counts import tally
from tsgraph.estimate.blocks.propagation import Beliefs, expected_counts, propagate
from tsgraph.estimate.similarity import Links, is_large


def block_components(blocks: Dense, component: Dense) -> NDArray[np.intp]:
    """Each block's component, given each node's block and component."""
    of_block = np.zeros(blocks.max() + 1, dtype=np.intp)
    of_block[blocks] = component
    return of_block


@dataclass(frozen=True, eq=False)
class Mover:
    """What stays the same while a partition changes.

    Attributes:
        links: The matrix.
        fitted: The number of nodes being fitted. Any after them are their targets, as `with_targets` adds them.
        component: Each node's component. A block never spans two.
        least: This many blocks keep a fitted node; any further ones may empty.
        edge: The weight that counts as one observation.
        roughness: As in `Tally`.
    """

    links: Links
    fitted: int
    component: NDArray[np.intp]
    least: int
    edge: float
    roughness: float = 0

    def settle(self, blocks: Dense, rounds: int, first: int = 0) -> Beliefs:
        """Alternate between the model that the beliefs imply and the beliefs that it implies, until few nodes move.

        The nodes before `first` are held.
        """
        matrix, beliefs = self.links.matrix, Beliefs.certain(blocks)
        block_component = block_components(blocks, self.component)
        k, apart = len(block_component), block_component != block_component[:, None]
        unsettled, affinity = np.arange(first, len(blocks), dtype=np.int32), np.ones((k, k))
        sure, settled_margin, few_moves = (0.9, 5, 5e-3) if is_large(self.links) else (0.995, 8, 1e-3)
        for step in range(rounds):
            progress.report("moving nodes", step / rounds)
            before = beliefs.blocks
            # Sizes are estimated from the same beliefs, so at full weight they feed on themselves between close blocks.
            sizes = np.bincount(beliefs.best.ravel(), beliefs.chance.ravel(), k)
            prior = (1 + self.roughness) / 2 * np.log(sizes + 1)
            affinity = self._affinity(expected_counts(matrix, beliefs, affinity), apart)
            with progress.held_at("moving nodes", step / rounds):
                propagate(matrix, beliefs, unsettled, affinity, prior, 1 / self.edge, sure)
            unsettled = unsettled[beliefs.margin[unsettled] < settled_margin]
            if step > 0 and np.mean(before != beliefs.blocks) < few_moves:
                break
        # With very few edges a node, the beliefs can fade until the likeliest blocks are arbitrary.
        faded = beliefs.chance[:, 0].mean() < 0.85 and self._modularity(beliefs.blocks) < self._modularity(blocks) / 2
        self._send_back(beliefs, blocks, faded | (block_component[beliefs.blocks] != self.component))
        return beliefs

    def _affinity(self, weights: Dense, apart: Dense) -> Dense:
        """R[v, u]: how much likelier than by degree alone a link from block u is to end in block v.

        On a rough graph the entries between blocks are drawn toward one pattern without structure. The free blockmodel
        would spend its blocks on telling cores from peripheries; this keeps them communities.
        """
        counts, flatten = weights / self.edge, self.roughness
        volume, inside = counts.sum(axis=1) + 1e-9, counts.diagonal()
        by_degree, outward = np.outer(volume, volume) / volume.sum(), volume - inside + 0.5
        even = np.outer(outward, outward) / outward.sum()
        R = ((1 - flatten) * (counts + 2) / (even + 2) + flatten) * even / by_degree
        np.fill_diagonal(R, (inside + 0.5 * np.minimum(by_degree.diagonal(), 1)) / by_degree.diagonal())
        R[apart] = 0
        return np.clip(R * volume.sum() / (volume @ R), 1e-12, 1e12)

    def _modularity(self, blocks: Dense) -> float:
        shares = (weights := tally(self.links, blocks).weights) / weights.sum()
        return float(shares.trace() - np.sum(shares.sum(axis=1) ** 2))

    def _send_back(self, beliefs: Beliefs, start: Dense, back: NDArray[np.bool_]) -> None:
        """Return the nodes marked `back` to their blocks at the start, and those of any block that must not empty."""
        k = int(start.max()) + 1
        used = np.bincount(start[: self.fitted], minlength=k) > 0
        while True:
            nodes = np.flatnonzero(back)
            chance = np.sum(beliefs.chance[nodes] * (beliefs.best[nodes] == start[nodes, None]), axis=1)
            beliefs.chance[nodes] = 0
            beliefs.best[nodes, 0], beliefs.chance[nodes, 0] = start[nodes], np.maximum(chance, 1e-3)
            alive = np.bincount(beliefs.best[: self.fitted, 0], minlength=k) > 0
            if alive.sum() >= self.least:
                break
            back = np.isin(start, np.flatnonzero(used & ~alive)[: self.least - alive.sum()])
        # Targets alone make no block: each joins that of a node that links to it.
        stranded, matrix = np.flatnonzero(~alive[beliefs.blocks]), self.links.matrix
        beliefs.best[stranded, 0] = beliefs.best[matrix.indices[matrix.indptr[stranded]], 0]

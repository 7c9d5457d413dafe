"""Moving nodes between blocks under the degree-corrected blockmodel."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tsgraph import progress
from tsgraph.estimate.products import Dense, gram, transform
from tsgraph.estimate.propagation import WIDTH, Beliefs, beliefs_from, expected_counts, sweep
from tsgraph.estimate.similarity import Links, Similarity, is_large


@dataclass(frozen=True, eq=False)
class Mover:
    """What stays the same while a partition changes.

    Attributes:
        similarity: The matrix.
        component: Each node's component. A block never spans two.
        least: This many blocks keep a node; any further ones may empty.
        edge: The weight that counts as one observation.
        roughness: As in `Tally`.
    """

    similarity: Similarity
    component: NDArray[np.intp]
    least: int
    edge: float
    roughness: float

    def settle(self, blocks: Dense, rounds: int) -> Beliefs:
        """Alternate between the model that the beliefs imply and the beliefs that it implies, until few nodes move."""
        beliefs, block_component = Beliefs.certain(blocks), self.components_of(blocks)
        k, apart = len(block_component), block_component != block_component[:, None]
        unsettled, affinity = np.arange(len(blocks), dtype=np.int32), np.ones((k, k))
        sure, settled_margin, few_moves = (0.9, 5, 5e-3) if is_large(self.similarity) else (0.995, 8, 1e-3)
        for step in range(rounds):
            progress.report("moving nodes", step / rounds)
            before = beliefs.blocks
            # Sizes are estimated from the same beliefs, so at full weight they feed on themselves between close blocks.
            sizes = np.bincount(beliefs.best.ravel(), beliefs.chance.ravel(), k)
            prior = (1 + self.roughness) / 2 * np.log(sizes + 1)
            if isinstance(self.similarity, Links):
                matrix = self.similarity.matrix
                affinity = self._affinity(expected_counts(matrix, beliefs, affinity), apart)
                sweep(matrix, beliefs, unsettled, affinity, prior, 1 / self.edge, sure)
                unsettled = unsettled[beliefs.margin[unsettled] < settled_margin]
            else:
                beliefs = self._mean_field(beliefs, prior, apart)
            if step > 0 and np.mean(before != beliefs.blocks) < few_moves:
                break
        self._keep_enough_blocks(beliefs, blocks, block_component)
        return beliefs

    def components_of(self, blocks: Dense) -> NDArray[np.intp]:
        """Each block's component."""
        of_block = np.zeros(blocks.max() + 1, dtype=np.intp)
        of_block[blocks] = self.component
        return of_block

    def _mean_field(self, beliefs: Beliefs, prior: Dense, apart: Dense) -> Beliefs:
        """One step for all nodes at once, for a matrix that exists only as an operator."""
        n = self.similarity.n
        chances, scale = np.zeros((n, len(prior)), dtype=self.similarity.dtype), 1 / beliefs.chance.sum(axis=1)
        for place in reversed(range(WIDTH)):
            chances[np.arange(n), beliefs.best[:, place]] = beliefs.chance[:, place] * scale
        to_blocks = self.similarity.times(chances)
        affinity = self._affinity(np.maximum(gram(chances, to_blocks), 0), apart)
        del chances
        scores = transform(to_blocks, np.log(affinity) / self.edge)
        scores += prior.astype(scores.dtype)
        return beliefs_from(scores)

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

    def _keep_enough_blocks(self, beliefs: Beliefs, start: Dense, block_component: Dense) -> None:
        """Send nodes back where they started if they strayed into another component, or that block is needed."""
        back = block_component[beliefs.blocks] != self.component
        while True:
            nodes = np.flatnonzero(back)
            chance = np.sum(beliefs.chance[nodes] * (beliefs.best[nodes] == start[nodes, None]), axis=1)
            beliefs.chance[nodes] = 0
            beliefs.best[nodes, 0], beliefs.chance[nodes, 0] = start[nodes], np.maximum(chance, 1e-3)
            empty = np.flatnonzero(np.bincount(beliefs.blocks, minlength=len(block_component)) == 0)
            missing = self.least - (len(block_component) - len(empty))
            if missing <= 0:
                return
            back = np.isin(start, empty[:missing])

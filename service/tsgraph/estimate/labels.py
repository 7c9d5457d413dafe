"""Names for blocks: by bff, the "best feature function" (Wang and Rohe 2016), and by top node."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.sparse import csr_array

from tsgraph import progress
from tsgraph.estimate.fit import BlockLabel
from tsgraph.estimate.words import STAGE, Words

TERMS = 10
TOP_NODES = 10

_LEAST_SCORE = 0.25  # a word that scores less says too little about a block, and its top node names it
_LEAST_MINOR_SCORE = 0.7  # a number or a single letter counts only where much of the block has it
_LONGEST_PART = 40
_EXAMPLES = 20


def label_blocks(
    texts: pl.Series, blocks: NDArray[np.int32], loadings: csr_array, names: pl.Series
) -> tuple[BlockLabel, ...]:
    """A distinct label, the best words and the top nodes of each block, in time linear in the texts and loadings.

    Args:
        texts: Each node's text.
        blocks: Each node's block; -1 for a node that is left out, which then counts on neither side of bff.
        loadings: n x k, the positive loadings.
        names: Each node's id, to tell apart blocks whose texts are all alike.
    """
    k = loadings.shape[1]
    namer = Namer(Words.of(texts), blocks, loadings, names)
    sums = WordSums.of(namer.words, loadings, blocks >= 0)
    return namer.labels(sums, np.eye(k, dtype=bool), apart=True)


def own_loadings(blocks: NDArray[np.int32], loadings: csr_array) -> NDArray[np.float64]:
    """Each node's loading on its own block; 0 for a node that is left out."""
    rows = np.repeat(np.arange(len(blocks), dtype=np.int32), np.diff(loadings.indptr))
    own = loadings.indices == blocks[rows]
    return np.bincount(rows[own], loadings.data[own], minlength=len(blocks))


@dataclass(frozen=True, eq=False)
class WordSums:
    """What bff needs to know of a weight matrix W (nodes by blocks) and the word matrix X.

    Attributes:
        weighted, weight: W'X, and the sum of each column of W.
        counted, count: The same with W's positive entries taken as 1.
        overall, n: How many nodes have each word, and how many nodes there are.
    """

    weighted: csr_array
    weight: NDArray[np.float64]
    counted: csr_array
    count: NDArray[np.float64]
    overall: NDArray[np.float64]
    n: int

    @classmethod
    def of(cls, words: Words, weights: csr_array, kept: NDArray[np.bool_]) -> "WordSums":
        X, W = words.matrix.tocsr(), csr_array(weights.multiply(kept[:, None]).T, dtype=np.float64)
        inside = (W > 0).astype(np.float64)
        return cls(W @ X, W.sum(axis=1), inside @ X, inside.sum(axis=1), kept.astype(np.float64) @ X, int(kept.sum()))

    def bff(self, columns: NDArray[np.bool_]) -> NDArray[np.float64]:
        """Each word's score for one column of W, or for several that share no node.

        The root of the word's share of the weight inside, less the root of its share of the nodes outside.
        """
        inside = _sum_rows(self.weighted, columns) / (self.weight[columns].sum() or 1)
        outside = (self.overall - _sum_rows(self.counted, columns)) / max(self.n - self.count[columns].sum(), 1)
        return np.sqrt(inside) - np.sqrt(outside)


def _sum_rows(matrix: csr_array, rows: NDArray[np.bool_]) -> NDArray[np.float64]:
    total = np.zeros(matrix.shape[1])
    for row in np.flatnonzero(rows):
        entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
        total[matrix.indices[entries]] += matrix.data[entries]
    return total


class Namer:
    """Turns bff scores into labels, for blocks or for sets of blocks."""

    def __init__(self, words: Words, blocks: NDArray[np.int32], loadings: csr_array, names: pl.Series) -> None:
        self.words, self.blocks, self.names = words, blocks, names
        self.loading = own_loadings(blocks, loadings)
        leaders = (
            pl.DataFrame({"block": blocks, "loading": self.loading})
            .with_row_index("node")
            .filter(pl.col("block") >= 0)
            .group_by("block")
            .agg(pl.col("node").top_k_by(["loading", "node"], TOP_NODES, reverse=[False, True]))
        )
        self.leaders = np.sort(leaders["node"].explode().to_numpy())

    def labels(self, sums: WordSums, sets: NDArray[np.bool_], *, apart: bool) -> tuple[BlockLabel, ...]:
        """The label of each row of `sets`, which marks some blocks. With `apart`, no two are the same."""
        terms, tops, parts = [], [], []
        for number, members in enumerate(sets):
            progress.report(STAGE, 0.5 + 0.5 * number / len(sets))
            terms.append(self._best_words(sums.bff(members)))
            tops.append(self._heaviest(self.leaders, members, TOP_NODES))
            parts.append(self._parts(terms[-1], tops[-1], members))
        heads = [next(candidates, f"block {number}") for number, candidates in enumerate(parts)]
        return tuple(
            BlockLabel(label, tuple((self.words.vocabulary[w], score) for w, score in best.items()), tuple(top))
            for label, best, top in zip(_told_apart(heads, parts) if apart else heads, terms, tops, strict=True)
        )

    def _best_words(self, scores: NDArray[np.float64]) -> dict[int, float]:
        words = np.flatnonzero(scores > np.where(self.words.minor, _LEAST_MINOR_SCORE, 1e-6))
        best = words[np.argsort(-scores[words].round(9), kind="stable")[:TERMS]]
        return dict(zip(best.tolist(), scores[best].tolist(), strict=True))

    def _heaviest(self, nodes: NDArray[np.int32], members: NDArray[np.bool_], count: int) -> list[int]:
        """Of the `nodes` that lie in the blocks marked, those with the largest loadings."""
        nodes = nodes[np.append(members, False)[self.blocks[nodes]]]
        return nodes[np.argsort(-self.loading[nodes], kind="stable")[:count]].tolist()

    def _parts(self, terms: dict[int, float], top: list[int], members: NDArray[np.bool_]) -> Iterator[str]:
        """What could stand in the label, best first: telling phrases, then the top node's text and its id."""
        used: set[int] = set()
        for word, score in terms.items():
            if word in used or score < _LEAST_SCORE * (0.6 if used else 1):
                continue
            if examples := self._heaviest(self.words.holders(word), members, _EXAMPLES):
                ends = {w for w, other in terms.items() if other >= 0.6 * score and w not in used}
                phrase, words = self.words.phrase(word, examples, ends)
                used.update(words)
                yield _short(phrase)
        for node in top[:1]:
            for text in filter(None, (_short(self.words.texts[node]), _short(self.names[node]))):
                yield f"node {text}" if text.isdecimal() else text


def _told_apart(heads: list[str], further: Sequence[Iterator[str]]) -> list[str]:
    """Where labels are the same, add to each its best further part that none of the others would add before it."""
    labels = list(heads)
    alike = defaultdict(list)
    for number, head in enumerate(heads):
        alike[head.casefold()].append(number)
    for head, waiting in alike.items():
        spent = {head}
        while len(waiting) > 1 or (waiting and len(spent) > 1):
            offers = {number: part for number in waiting if (part := next(further[number], None))}
            votes = Counter(part.casefold() for part in offers.values())
            unique = [n for n, part in offers.items() if votes[part.casefold()] == 1 and part.casefold() not in spent]
            for number in unique:
                labels[number] = f"{heads[number]}, {offers[number]}"
            spent.update(votes)
            waiting = [number for number in offers if number not in unique]
    while repeated := {label for label, count in Counter(map(str.casefold, labels)).items() if count > 1}:
        labels = [f"{label} ({n})" if label.casefold() in repeated else label for n, label in enumerate(labels)]
    return labels


def _short(text: str) -> str:
    """The text on one line, cut at a space if it is long."""
    text = " ".join(text.split())
    if len(text) <= _LONGEST_PART:
        return text
    space = text.rfind(" ", _LONGEST_PART // 2, _LONGEST_PART)
    return text[: space if space > 0 else _LONGEST_PART - 1] + "…"

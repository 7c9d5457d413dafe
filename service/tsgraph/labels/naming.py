"""Names for blocks: from their best words by bff, or else from their top nodes."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.sparse import csr_array

from tsgraph import progress
from tsgraph.labels.bff import WordSums
from tsgraph.labels.words import STAGE, Words

TERMS = 10
TOP_NODES = 10

_LEAST_SCORE = 0.25  # a word that scores less says too little about a block, and its top node names it
_CLEAR_SCORE = 0.7  # what a number, a single letter or a commonplace word needs: about half of the block has it
_SOLE_SCORE = 0.9  # a word that nearly all of a block has needs no second one
_LONGEST_PART = 40
_EXAMPLES = 20


@dataclass(frozen=True)
class BlockLabel:
    """The name of a block or a group of blocks.

    Attributes:
        label: Short, and different from every other label of the fit.
        terms: The best words with their bff scores, best first.
        top_nodes: The indices of the members with the largest loadings, largest first.
    """

    label: str
    terms: tuple[tuple[str, float], ...]
    top_nodes: tuple[int, ...]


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
    return Namer(texts, blocks, loadings, names).labels(np.eye(loadings.shape[1], dtype=bool), apart=True)


def own_loadings(blocks: NDArray[np.int32], loadings: csr_array) -> NDArray[np.float64]:
    """Each node's loading on its own block; 0 for a node that is left out."""
    rows = np.repeat(np.arange(len(blocks), dtype=np.int32), np.diff(loadings.indptr))
    own = loadings.indices == blocks[rows]
    return np.bincount(rows[own], loadings.data[own], minlength=len(blocks)).astype(np.float64)


class _Part(NamedTuple):
    """Something that could stand in a label. The top node's text and id have the score 0."""

    text: str
    score: float = 0.0


class Namer:
    """Labels blocks, or sets of blocks if no node has a loading on two."""

    def __init__(self, texts: pl.Series, blocks: NDArray[np.int32], loadings: csr_array, names: pl.Series) -> None:
        self._words, self._blocks, self._names = Words.of(texts), blocks, names
        self._sums = WordSums.of(self._words.matrix, loadings, blocks >= 0)
        self._sizes = np.bincount(blocks + 1, minlength=loadings.shape[1] + 1)[1:]
        self._loading = own_loadings(blocks, loadings)
        leaders = (
            pl.DataFrame({"block": blocks, "loading": self._loading})
            .with_row_index("node")
            .filter(pl.col("block") >= 0)
            .group_by("block")
            .agg(pl.col("node").top_k_by(["loading", "node"], TOP_NODES, reverse=[False, True]))
        )
        self._leaders = np.sort(leaders["node"].explode().to_numpy())

    def labels(self, sets: NDArray[np.bool_], *, apart: bool) -> tuple[BlockLabel, ...]:
        """The label of each row of `sets`, which marks some blocks. With `apart`, no two are the same."""
        terms, tops, heads, further = [], [], [], []
        for number, members in enumerate(sets):
            progress.report(STAGE, 0.5 + 0.5 * number / len(sets))
            terms.append(self._best_words(members))
            tops.append(self._heaviest(self._leaders, members, TOP_NODES))
            head, rest = _head(self._parts(terms[-1], tops[-1], members), several_blocks=members.sum() > 1)
            heads.append(head)
            further.append(rest)
        labels = _told_apart(heads, further) if apart else heads
        return tuple(
            BlockLabel(label, tuple((self._words.vocabulary[w], score) for w, score in best.items()), tuple(top))
            for label, best, top in zip(labels, terms, tops, strict=True)
        )

    def _best_words(self, members: NDArray[np.bool_]) -> dict[int, float]:
        scores = self._sums.bff(members)
        words = np.flatnonzero(scores > np.where(self._words.minor, _CLEAR_SCORE, 1e-6))
        best = words[np.argsort(-scores[words].round(9), kind="stable")[:TERMS]]
        return dict(zip(best.tolist(), scores[best].tolist(), strict=True))

    def _heaviest(self, nodes: NDArray[np.int32], members: NDArray[np.bool_], count: int) -> list[int]:
        """Of the `nodes` that lie in the blocks marked, those with the largest loadings."""
        nodes = nodes[np.append(members, False)[self._blocks[nodes]]]
        return nodes[np.argsort(-self._loading[nodes], kind="stable")[:count]].tolist()

    def _is_commonplace(self, word: int) -> bool:
        """Whether nearly every block has some of the word, as with "international" among airports."""
        counts = np.bincount(self._blocks[self._words.holders(word)] + 1, minlength=len(self._sizes) + 1)[1:]
        return bool((counts > 0.02 * self._sizes).sum() >= max(0.75 * len(counts), 4))

    def _parts(self, terms: dict[int, float], top: list[int], members: NDArray[np.bool_]) -> Iterator[_Part]:
        """What could stand in the label, best first: telling phrases, then the top node's text and its id."""
        least = _LEAST_SCORE / min(np.sqrt(members.sum()), 2)  # the words of many blocks are each of a smaller share
        fewest = np.clip(self._sizes[members].sum() / 15, 2, 10)  # or a few hubs' words would name the block
        vocabulary, stems = self._words.vocabulary, set[str]()
        for word, score in terms.items():
            if score < least * (0.6 if stems else 1) or _stem(vocabulary[word]) in stems:
                continue
            if score < _CLEAR_SCORE and self._is_commonplace(word):
                continue
            examples = self._heaviest(self._words.holders(word), members, _EXAMPLES)
            if len(examples) >= fewest:
                ends = {w for w, other in terms.items() if other >= 0.6 * score and _stem(vocabulary[w]) not in stems}
                phrase, words = self._words.phrase(word, examples, ends)
                stems.update(_stem(vocabulary[w]) for w in words)
                yield _Part(_short(phrase), score)
        for node in top[:1]:
            for text in filter(None, (_short(self._words.texts[node]), _short(self._names[node]))):
                yield _Part(f"node {text}" if text.isdecimal() else text)


def _head(parts: Iterator[_Part], several_blocks: bool) -> tuple[str, Iterator[str]]:
    """The best part, joined by those that are nearly as good while there is room; and the parts left over."""
    most, share, room = (3, 0.6, 32) if several_blocks else (2, 0.75, 26)
    first = next(parts, _Part("empty"))
    chosen, passed = [first.text], []
    while len(chosen) < most and first.score < _SOLE_SCORE and (part := next(parts, None)):
        if part.score <= share * first.score:
            passed.append(part.text)
            break
        if f" {first.text} " in f" {part.text} ":  # "European Union" after "European"
            chosen[0] = part.text
        elif len(", ".join([*chosen, part.text])) <= room:
            chosen.append(part.text)
        else:
            passed.append(part.text)
    return ", ".join(chosen), chain(passed, (part.text for part in parts))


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


def _stem(word: str) -> str:
    """Enough of a word to keep "economics" and "economic" out of one label."""
    return word[:4] if word.isalpha() else word

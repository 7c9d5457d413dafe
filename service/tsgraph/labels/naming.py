"""Names for blocks and clades that are typical of their members: from words, from an attribute, or from examples."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.sparse import csr_array

from tsgraph import progress
from tsgraph.labels.bff import WordSums
from tsgraph.labels.categories import Categories, explaining, holds_categories
from tsgraph.labels.words import STAGE, Words, readable

TERMS = 10
TOP_NODES = 10
EXAMPLE = "e.g. "

FAIR_SHARE = 0.05
"""Each word or value in a name belongs to this share of the members, and to two of them or more."""

_LEAST_SCORE = 0.2  # a word that scores less says too little about a block
_CLEAR_SCORE = 0.7  # what a number, a single letter or a commonplace word needs: about half of the block has it
_TEXT_ADVANTAGE = 1.5  # an attribute gives the name only if it scores this many times as much as the text
_ENOUGH = 0.75  # a name needs no more parts once their shares of the members add up to this
_BLOCK_SHARE = 0.35  # two values name a block only if this share has them: hubs from everywhere are better as examples
_WHOLE_TEXT = 0.6  # texts that recur are taken whole, if they score this share of their best word
_OVERLAP = 0.35
_LONGEST_PART = 40
_PHRASE_SAMPLE = 20
_COMPOSITION = 4


@dataclass(frozen=True)
class BlockLabel:
    """The name of a block or a group of blocks.

    Attributes:
        label: Short, and different from the others of its level.
        terms: The best words with their bff scores, best first.
        top_nodes: The indices of the best-known members, best first.
        attribute: The node attribute that explains the group, if one does.
        composition: Its commonest values with their shares of the members.
    """

    label: str
    terms: tuple[tuple[str, float], ...]
    top_nodes: tuple[int, ...]
    attribute: str | None = None
    composition: tuple[tuple[str, float], ...] = ()


def label_blocks(
    texts: pl.Series,
    blocks: NDArray[np.int32],
    loadings: csr_array,
    names: pl.Series,
    attributes: pl.DataFrame | None = None,
    given: str | None = None,
) -> tuple[BlockLabel, ...]:
    """A distinct label, the best words and the top nodes of each block, in time linear in the texts and loadings.

    Args:
        texts: Each node's text.
        blocks: Each node's block; -1 for a node that is left out, which then counts on neither side of bff.
        loadings: n x k, the positive loadings. They weigh the nodes in the words' scores, and rank the top nodes.
        names: Each node's id, to tell apart blocks whose texts are all alike.
        attributes: Further columns about the nodes.
        given: The attribute whose values are the blocks, and so their labels.
    """
    k = loadings.shape[1]
    namer = Namer(texts, blocks, k, own_loadings(blocks, loadings), names, attributes, given)
    return namer.block_labels(loadings)


def own_loadings(blocks: NDArray[np.int32], loadings: csr_array) -> NDArray[np.float64]:
    """Each node's loading on its own block; 0 for a node that is left out."""
    rows = np.repeat(np.arange(len(blocks), dtype=np.int32), np.diff(loadings.indptr))
    own = loadings.indices == blocks[rows]
    return np.bincount(rows[own], loadings.data[own], minlength=len(blocks)).astype(np.float64)


class _Part(NamedTuple):
    """A phrase or a value that could stand in a label, its bff score, and the share of the members that have it.

    It is `redundant` if many of them have a better part too, as "Proceedings" goes with "Conference".
    """

    text: str
    score: float
    share: float
    redundant: bool = False


class _Column(NamedTuple):
    categories: Categories
    sums: WordSums


class Namer:
    """Labels sets of blocks. Every member counts once, so a small block cannot outvote a large one.

    `prominence` ranks the nodes as examples. The other arguments are those of `label_blocks`.
    """

    def __init__(
        self,
        texts: pl.Series,
        blocks: NDArray[np.int32],
        k: int,
        prominence: NDArray[np.float64],
        names: pl.Series,
        attributes: pl.DataFrame | None = None,
        given: str | None = None,
    ) -> None:
        self._blocks = blocks
        self._prominence = prominence
        self._names = names
        self._given = given is not None
        self._words = Words.of(readable(texts))
        membership = Categories("", [""] * k, blocks).matrix
        self._sums = WordSums.of(self._words.matrix, membership, blocks >= 0)

        def counted(categories: Categories | None) -> _Column | None:
            if categories is None:
                return None
            return _Column(categories, WordSums.of(categories.matrix, membership, blocks >= 0))

        if given is None or attributes is None:
            self._attribute = counted(explaining(attributes, blocks))
        else:
            self._attribute = counted(Categories.of(attributes.get_column(given)))
        self._whole_texts = counted(Categories.of(self._words.texts.alias("")) if holds_categories(texts) else None)
        leaders = (
            pl.DataFrame({"block": blocks, "prominence": prominence})
            .with_row_index("node")
            .filter(pl.col("block") >= 0)
            .group_by("block")
            .agg(pl.col("node").top_k_by(["prominence", "node"], TOP_NODES, reverse=[False, True]))
        )
        self._leaders = np.sort(leaders["node"].explode().to_numpy())

    def block_labels(self, loadings: csr_array) -> tuple[BlockLabel, ...]:
        """The words' scores are the paper's, weighted by the loadings. Words that no member has are left out."""
        each = np.eye(loadings.shape[1], dtype=bool)
        weighted = WordSums.of(self._words.matrix, loadings, self._blocks >= 0)
        return tuple(
            replace(label, terms=self._terms(weighted.bff(block) * (self._sums.shares(block) > 0)))
            for label, block in zip(self.labels(each), each, strict=True)
        )

    def labels(self, sets: NDArray[np.bool_], fixed: Mapping[int, BlockLabel] | None = None) -> tuple[BlockLabel, ...]:
        """Distinct labels for the rows of `sets`, which each mark some blocks. The `fixed` rows keep theirs."""
        fixed = fixed or {}
        drafts = {}
        for row, members in enumerate(sets):
            progress.report(STAGE, 0.5 + 0.5 * row / len(sets))
            drafts[row] = (fixed[row], None) if row in fixed else self._draft(members)
        names = _told_apart([label.label for label, _ in drafts.values()], [more for _, more in drafts.values()])
        return tuple(replace(label, label=name) for (label, _), name in zip(drafts.values(), names, strict=True))

    def label(self, members: NDArray[np.bool_]) -> BlockLabel:
        """The label of one set, which others may share."""
        return self._draft(members)[0]

    def _draft(self, members: NDArray[np.bool_]) -> tuple[BlockLabel, Iterator[str]]:
        """A set's label, and what could be added to tell it from another."""
        several = bool(members.sum() > 1)
        scores = self._sums.bff(members)
        top = self._most_prominent(self._inside(self._leaders, members))[:TOP_NODES]
        values = self._values(self._attribute, members)
        whole_texts = self._values(self._whole_texts, members)
        if whole_texts and max(text.score for text in whole_texts) >= _WHOLE_TEXT * scores.max(initial=0):
            phrases = iter(whole_texts)
        else:
            phrases = self._phrases(scores, members)
        best = next(phrases, None)
        phrases = chain([best] if best else [], phrases)
        outscores = max((value.score for value in values), default=0) > _TEXT_ADVANTAGE * (best.score if best else 0)
        covers = several or sum(value.share for value in values[:2]) >= _BLOCK_SHARE
        if values and covers and (outscores or (self._given and not several)):
            name, rest = _joined(iter(values), several)
            rest = chain((part.text for part in phrases), rest)
        elif best:
            name, rest = _joined(phrases, several)
            if several and name == best.text and best.score < _LEAST_SCORE:
                name += self._telling_words(scores, members, best.text)
        else:
            name, rest = self._examples(top, several), iter(())
        label = BlockLabel(name, self._terms(scores), tuple(top))
        if self._attribute and values:
            label = replace(label, attribute=self._attribute.categories.name, composition=self._composition(members))
        unsaid = (part for part in rest if f", {part}, " not in f", {name}, ")  # the text may repeat the attribute
        return label, chain(unsaid, self._last_resorts(top, name))

    def _terms(self, scores: NDArray[np.float64]) -> tuple[tuple[str, float], ...]:
        return tuple((self._words.vocabulary[word], score) for word, score in self._best_words(scores).items())

    def _best_words(self, scores: NDArray[np.float64]) -> dict[int, float]:
        words = np.flatnonzero(scores > np.where(self._words.minor, _CLEAR_SCORE, 1e-6))
        best = words[np.argsort(-scores[words].round(9), kind="stable")[:TERMS]]
        return dict(zip(best.tolist(), scores[best].tolist(), strict=True))

    def _inside(self, nodes: NDArray[np.int32], members: NDArray[np.bool_]) -> NDArray[np.int32]:
        return nodes[np.append(members, False)[self._blocks[nodes]]]

    def _most_prominent(self, nodes: NDArray[np.int32]) -> list[int]:
        return nodes[np.argsort(-self._prominence[nodes], kind="stable")].tolist()

    def _is_fair(self, shares: NDArray[np.float64], members: NDArray[np.bool_]) -> NDArray[np.bool_]:
        size = self._sums.count[members].sum()
        return (shares >= FAIR_SHARE) & ((shares * size > 1.5) | (self._given & (shares == 1)))

    def _is_commonplace(self, word: int) -> bool:
        """Whether nearly every block has some of the word, as with "international" among airports."""
        sizes = self._sums.count
        counts = np.bincount(self._blocks[self._words.holders(word)] + 1, minlength=len(sizes) + 1)[1:]
        return bool((counts > 0.02 * sizes).sum() >= max(0.75 * len(counts), 4))

    def _phrases(self, scores: NDArray[np.float64], members: NDArray[np.bool_]) -> Iterator[_Part]:
        """The telling words of the members, best first, each grown into the phrase that it stands in."""
        shares = self._sums.shares(members)
        terms = self._best_words(scores * self._is_fair(shares, members))
        vocabulary = self._words.vocabulary
        stems = set[str]()
        described = np.zeros(len(self._blocks), dtype=bool)
        for word, score in terms.items():
            if score < _least_score(members) * (0.6 if stems else 1) or _stem(vocabulary[word]) in stems:
                continue
            if score < _CLEAR_SCORE and self._is_commonplace(word):
                continue
            holders = self._inside(self._words.holders(word), members)
            sample = self._most_prominent(holders[:: 1 + len(holders) // (_PHRASE_SAMPLE + 1)])
            ends = {w for w, other in terms.items() if other >= 0.6 * score and _stem(vocabulary[w]) not in stems}
            phrase, words = self._words.phrase(word, sample, ends)
            stems.update(_stem(vocabulary[w]) for w in words)
            redundant = bool(described[holders].mean() > _OVERLAP)
            described[holders] |= not redundant
            yield _Part(_short(phrase), score, shares[word], redundant)

    def _telling_words(self, scores: NDArray[np.float64], members: NDArray[np.bool_], name: str) -> str:
        """To follow a vague name: the best words of the members as examples, though few have any one of them."""
        vocabulary = self._words.vocabulary
        words = [vocabulary[w] for w, score in self._best_words(scores).items() if score >= _least_score(members)]
        by_stem = {_stem(word): word for word in reversed(words)}
        fresh = [word for word in words if by_stem[_stem(word)] == word and _stem(word) not in name.casefold()]
        return f", {EXAMPLE}{', '.join(fresh[:2])}" if fresh else ""

    def _values(self, column: _Column | None, members: NDArray[np.bool_]) -> list[_Part]:
        """The values that are commoner here than elsewhere, commonest first; none unless one is telling."""
        if column is None:
            return []
        shares = column.sums.shares(members)
        scores = column.sums.bff(members)
        codes = np.flatnonzero(self._is_fair(shares, members) & (scores > 0))
        if scores[codes].max(initial=0) < _least_score(members):
            return []
        codes = codes[np.argsort(-shares[codes], kind="stable")]
        return [_Part(_short(column.categories.phrase(int(code))), scores[code], shares[code]) for code in codes]

    def _composition(self, members: NDArray[np.bool_]) -> tuple[tuple[str, float], ...]:
        assert self._attribute is not None
        categories, sums = self._attribute
        shares = sums.shares(members)
        codes = np.argsort(-shares, kind="stable")[:_COMPOSITION]
        return tuple((categories.values[code], float(shares[code])) for code in codes if shares[code] >= FAIR_SHARE)

    def _id(self, node: int) -> str:
        name = _short(readable(self._names.slice(node, 1)).item()) or str(node)
        return f"node {name}" if name.isdecimal() else name

    def _example(self, node: int) -> str:
        text = "" if self._whole_texts else _short(self._words.texts[node])
        return text if text and not text.isdecimal() else self._id(node)

    def _examples(self, top: list[int], several: bool) -> str:
        """The best-known members, as many as there is room for."""
        most, room = _size(several)
        chosen = list(dict.fromkeys(map(self._example, top[: most if several else 1]))) or ["empty"]
        if len(chosen) > 1 and all(text.startswith("node ") for text in chosen):
            return f"{EXAMPLE}nodes " + ", ".join(text.removeprefix("node ") for text in chosen)
        while len(chosen) > 1 and len(EXAMPLE + ", ".join(chosen)) > room:
            chosen.pop()
        return EXAMPLE + ", ".join(chosen)

    def _last_resorts(self, top: list[int], name: str) -> Iterator[str]:
        """The top node, by its id if that is a word shorter than its text, or if the name is that text already."""
        for node in top[:1]:
            own_id = self._id(node)
            if name.startswith(EXAMPLE):
                yield own_id
            else:
                text = self._example(node)
                yield from (EXAMPLE + each for each in sorted((text, own_id), key=lambda t: (t[:5] == "node ", len(t))))


def _least_score(members: NDArray[np.bool_]) -> float:
    """The words of many blocks are each of a smaller share."""
    return _LEAST_SCORE / min(float(np.sqrt(members.sum())), 2)


def _size(several_blocks: bool) -> tuple[int, int]:
    """The most parts and letters in a label."""
    return (3, 40) if several_blocks else (2, 26)


def _joined(parts: Iterator[_Part], several_blocks: bool) -> tuple[str, Iterator[str]]:
    """The first part, joined by the next while they are needed and there is room; and the parts left over."""
    most, room = _size(several_blocks)
    first = next(parts)
    chosen = [first.text]
    passed = []
    covered = first.share
    while len(chosen) < most and covered < _ENOUGH and (part := next(parts, None)):
        if part.share <= (0.1 if several_blocks else 0.5) * first.share:
            passed.append(part.text)
            break
        if f" {first.text} " in f" {part.text} ":  # "European Union" after "European"
            chosen[0] = part.text
        elif not part.redundant and len(", ".join([*chosen, part.text])) <= room:
            chosen.append(part.text)
            covered += part.share
        else:
            passed.append(part.text)
    return ", ".join(chosen), chain(passed, (part.text for part in parts))


def _told_apart(heads: list[str], further: Sequence[Iterator[str] | None]) -> list[str]:
    """Where labels are the same, add to each its best further part that no other would add. None marks a fixed one."""
    labels = list(heads)
    alike = defaultdict(list)
    for number, head in enumerate(heads):
        alike[head.casefold()].append(number)
    taken = set(alike)
    for numbers in alike.values():
        waiting = {number: parts for number in numbers if len(numbers) > 1 and (parts := further[number])}
        while waiting:
            offers = {n: f"{heads[n]}, {part}" for n, parts in waiting.items() if (part := next(parts, None))}
            votes = Counter(map(str.casefold, offers.values()))
            unique = {
                n for n, offer in offers.items() if votes[offer.casefold()] == 1 and offer.casefold() not in taken
            }
            for number in unique:
                labels[number] = offers[number]
            taken.update(votes)
            waiting = {number: waiting[number] for number in offers if number not in unique}
    while True:
        counts = Counter(map(str.casefold, labels))
        repeated = [n for n, label in enumerate(labels) if counts[label.casefold()] > 1 and further[n]]
        if not repeated:
            return labels
        for number in repeated:
            labels[number] += f" ({number})"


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

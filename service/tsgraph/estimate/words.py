"""The words in the nodes' texts, in any script."""

import re
import unicodedata
from collections import Counter
from collections.abc import Container
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.sparse import csc_array, csr_array

from tsgraph import progress
from tsgraph.estimate.stop_words import STOP_WORDS

STAGE = "labelling blocks"

_WORD = r"[\w--_]+"  # letters, digits and the combining marks that Indic scripts write vowels with
_UNSPACED = r"[\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}]"
_MINOR = r"^(\d+(st|nd|rd|th)?|[\p{Latin}\p{Cyrillic}\p{Hiragana}])$"
_LONGEST_TEXT = 2_000
_LONGEST_PHRASE = 4
_PHRASE_LETTERS = 22
_FIXED_USES = 10
_CHUNK = 250_000


@dataclass(frozen=True, eq=False)
class Words:
    """Every text as a sequence of word numbers.

    Attributes:
        texts: The texts as given.
        vocabulary: The words that may name a block, in lower case and sorted, and after them the stop words.
        usable: How many words may name a block.
        tokens: All texts' words, end to end. A rare word is -1.
        starts: Where each text begins in `tokens`, and where the last one ends.
    """

    texts: pl.Series
    vocabulary: list[str]
    usable: int
    tokens: NDArray[np.int32]
    starts: NDArray[np.int64]

    @classmethod
    def of(cls, texts: pl.Series) -> Self:
        """Split the texts. A stop word that mostly stands alone, like the country code DE, is an ordinary word.

        >>> words = Words.of(pl.Series(["Annals of Botany", "Botany of Peru"]))
        >>> words.vocabulary, words.usable, words.tokens.tolist()
        (['botany', 'of'], 1, [-1, 1, 0, 0, 1, -1])
        """
        chunks = []
        for start in range(0, len(texts), _CHUNK):
            progress.report(STAGE, 0.5 * start / len(texts))
            chunks.append(_split(texts.slice(start, _CHUNK)))
        split = pl.concat(chunks)
        lengths = split.list.len().to_numpy().astype(np.int64)
        flat = pl.DataFrame({"word": split.filter(lengths > 0).explode(), "alone": np.repeat(lengths == 1, lengths)})
        common = (
            flat.group_by("word")
            .agg(pl.len(), pl.col("alone").mean())
            .filter(pl.col("len") >= least_count(len(texts)))
            .select("word", stop=pl.col("word").is_in(list(STOP_WORDS)) & (pl.col("alone") < 0.5))
            .sort("stop", "word")
        )
        numbers = flat.join(common.with_row_index(), on="word", how="left", maintain_order="left")["index"]
        tokens = numbers.cast(pl.Int32).fill_null(-1).to_numpy()
        usable = common.height - int(common["stop"].sum())
        return cls(texts, common["word"].to_list(), usable, tokens, np.concatenate([[0], np.cumsum(lengths)]))

    @cached_property
    def matrix(self) -> csc_array:
        """X, nodes by usable words: 1 where the node's text has the word."""
        kept = (self.tokens >= 0) & (self.tokens < self.usable)
        starts = np.concatenate([[0], np.cumsum(kept)])[self.starts]
        X = csr_array((np.ones(starts[-1]), self.tokens[kept], starts), shape=(len(self.texts), self.usable)).tocsc()
        X.sum_duplicates()
        X.data[:] = 1
        return X

    @cached_property
    def minor(self) -> NDArray[np.bool_]:
        """Which usable words are numbers or single letters."""
        return pl.Series(self.vocabulary[: self.usable], dtype=pl.String).str.contains(_MINOR).to_numpy()

    def holders(self, word: int) -> NDArray[np.int32]:
        """The nodes whose text has the word."""
        return self.matrix.indices[self.matrix.indptr[word] : self.matrix.indptr[word + 1]]

    def phrase(self, word: int, nodes: list[int], ends: Container[int]) -> tuple[str, tuple[int, ...]]:
        """The word as `nodes` write it, grown into the phrase that most of them use: "New Zealand" for "zealand".

        A phrase begins and ends with words in `ends`, unless it is fixed: then many nodes use it, and none differs.
        Returns it with the numbers of its words.
        """
        seen: Counter[tuple[int, ...]] = Counter()
        example: dict[tuple[int, ...], int] = {}
        for node in nodes:
            text = self.tokens[self.starts[node] : self.starts[node + 1]].tolist()
            at = text.index(word)
            near = range(max(at - _LONGEST_PHRASE + 1, 0), min(at + _LONGEST_PHRASE, len(text)))
            edges = [i for i in near if 0 <= text[i] < self.usable]
            for span in {tuple(text[a : b + 1]) for a in edges for b in edges if a <= at <= b < a + _LONGEST_PHRASE}:
                seen[span] += 1
                example.setdefault(span, node)

        def suits(span: tuple[int, ...]) -> bool:
            fixed = seen[span] == len(nodes) >= _FIXED_USES and not (self.minor[span[0]] or self.minor[span[-1]])
            usual = seen[span] >= 0.7 * len(nodes) and span[0] in ends and span[-1] in ends
            return (fixed or usual) and -1 not in span and sum(len(self.vocabulary[w]) for w in span) <= _PHRASE_LETTERS

        best = max(filter(suits, sorted(seen)), key=len, default=(word,))
        parts = [self.vocabulary[w] for w in best]
        text = unicodedata.normalize("NFKC", self.texts[example[best]])
        pattern = r"[\W_]*".join(map(re.escape, parts))
        written = re.search(rf"(?<![^\W_]){pattern}(?![^\W_])", text, re.I) or re.search(pattern, text, re.I)
        return written[0] if written else " ".join(parts), best


def least_count(n: int) -> int:
    """How often a word must occur among n texts to count: 10 in a large graph, as in the paper, down to 2."""
    return int(np.clip(round(np.sqrt(n) / 15), 2, 10))


def _split(texts: pl.Series) -> pl.Series:
    """Each text as a list of words in lower case."""
    plain = texts.str.head(_LONGEST_TEXT).str.normalize("NFKC").str.to_lowercase()
    unspaced = plain.str.contains(_UNSPACED)
    if unspaced.any():
        plain = plain.scatter(unspaced.arg_true(), _with_spaces(plain.filter(unspaced)))
    return plain.str.extract_all(_WORD)


def _with_spaces(texts: pl.Series) -> list[str]:
    """Put spaces between the words of Chinese, Japanese, Thai and the like, by ICU's dictionaries."""
    from icu4py.breakers import WordBreaker

    lines = texts.str.replace_all("\n", " ", literal=True).str.join("\n").item()
    return " ".join(WordBreaker(lines, "und")).split("\n")

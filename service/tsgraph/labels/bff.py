"""bff, the "best feature function": how well a word describes a block, as in Fang and Rohe's appendix."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array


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
    def of(cls, words: csr_array, weights: csr_array, kept: NDArray[np.bool_]) -> Self:
        """The sums over the nodes that are `kept`."""
        W = csr_array(weights, dtype=np.complex128, copy=True)
        W.data *= np.repeat(kept, np.diff(W.indptr))
        W.eliminate_zeros()
        W.data += 1j  # one product then gives both sums
        sums, totals = csr_array(W.T) @ words, W.sum(axis=0)
        overall = np.bincount(words.indices, np.repeat(kept, np.diff(words.indptr)), minlength=words.shape[1])
        return cls(sums.real, totals.real, sums.imag, totals.imag, overall.astype(np.float64), int(kept.sum()))

    def shares(self, columns: NDArray[np.bool_]) -> NDArray[np.float64]:
        """Each word's share of the weight in these columns of W."""
        return _sum_rows(self.weighted, columns) / (self.weight[columns].sum() or 1)

    def bff(self, columns: NDArray[np.bool_]) -> NDArray[np.float64]:
        """Each word's score for one column of W, or for several that share no node.

        The root of the word's share of the weight inside, less the root of its share of the nodes outside.
        """
        outside = (self.overall - _sum_rows(self.counted, columns)) / max(self.n - self.count[columns].sum(), 1)
        return np.sqrt(self.shares(columns)) - np.sqrt(outside)


def _sum_rows(matrix: csr_array, rows: NDArray[np.bool_]) -> NDArray[np.float64]:
    total = np.zeros(matrix.shape[1])
    for row in np.flatnonzero(rows):
        entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
        total[matrix.indices[entries]] += matrix.data[entries]
    return total

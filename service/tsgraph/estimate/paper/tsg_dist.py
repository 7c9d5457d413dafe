"""TSGdist: distances between blocks from their loadings, the second step of the paper's synthesis."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tsgraph import progress
from tsgraph.compute.arrays import Dense, Matrix
from tsgraph.compute.products import gram, transform
from tsgraph.estimate.options import Estimator
from tsgraph.estimate.similarity import Similarity
from tsgraph.trees.lengths import log_distances


@dataclass(frozen=True, eq=False)
class Distances:
    """k x k distances, their standard errors, and which pairs had a positive block entry to estimate them from."""

    values: Matrix
    std_errors: Matrix
    observed: NDArray[np.bool_]


def tsg_dist(
    similarity: Similarity, Z: Dense, estimator: Estimator = "clipped", *, ridge: float | None = None, unit: float = 1
) -> Distances:
    """D_uv = -log(M_uv / sqrt(M_uu M_vv)), for the block matrix M = [Y'AY]+.

    Y is Z (clipped), Z+ (positive) or Z+ (Z+'Z+)^-1 (projected). The standard errors come from the delta method, for
    Poisson A: with V = (Y∘Y)' A (Y∘Y), σ²_uv = V_uv / M_uv² + V_uu / 2M_uu² + V_vv / 2M_vv².

    Args:
        similarity: A, divided by `unit`.
        Z: The n x k loadings.
        estimator: Which Y to use.
        ridge: n²ε, added to M. Without it M is raised to the first percentile of its positive entries, a floor that
            follows the scale of the weights.
        unit: The weight that stands as 1 in `similarity`.
    """
    progress.report("distances")
    Y = Z if estimator == "clipped" else np.maximum(Z, 0)
    if estimator == "projected":
        Y = transform(Y, len(Y) * np.linalg.pinv(gram(Y, Y), hermitian=True))
    M = gram(Y, similarity.times(Y))
    progress.report("distances", 0.5)
    M, V = (M + M.T) / 2, np.maximum(similarity.variance(Y), 0) / unit
    observed = M > 0
    if ridge is not None:
        M = np.maximum(M, 0) + ridge
    else:
        M = np.maximum(M, np.percentile(M[observed], 1, method="lower") if observed.any() else 1)
    relative = (V + V.T) / 2 / M**2
    variances = relative + (relative.diagonal() + relative.diagonal()[:, None]) / 2
    np.fill_diagonal(variances, 0)
    return Distances(log_distances(M), np.sqrt(variances), observed)


def paper_ridge(similarity: Similarity, weight: float) -> float:
    """n²ε for the paper's ε = 0.01 sqrt(mean degree) / n, where a 1 in `similarity` stands for `weight`."""
    return float(0.01 * np.sqrt(similarity.degrees.mean() * weight) * similarity.n / weight)

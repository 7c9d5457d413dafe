"""The paper's instability diagnostic: would the first cut of a top-down method hold?"""

import numpy as np
from numpy.typing import NDArray

from tsgraph import progress
from tsgraph.compute.memory import require_memory
from tsgraph.diagnose.instability.plot_data import rounded, split_plot
from tsgraph.diagnose.instability.splitting_vector import Judgement, Spectrum, judge, share_within, spectrum
from tsgraph.diagnose.instability.unimodality import SILVERMAN_VARIANT, silverman_p
from tsgraph.diagnose.options import DiagnoseOptions
from tsgraph.diagnose.results import Diagnosis, NamedNode
from tsgraph.errors import FitError
from tsgraph.graphs.graph import Graph
from tsgraph.graphs.prepare import prepare
from tsgraph.graphs.reasons import Reason

_BUSIEST, _NAMED = 100, 10
_LONGEST_TEXT = 200
_BYTES_PER_NODE, _BYTES_PER_EDGE = 400, 40

_ADVICE = {
    "separated": "A top-down method would make its first split reliably.",
    "unstable": (
        "A little noise would move many nodes across it, and a top-down method never rejoins what it has split. "
        "A fit does not rely on this cut."
    ),
    "inconclusive": "This says nothing for or against a top-down method.",
}


def diagnose(graph: Graph, options: DiagnoseOptions) -> Diagnosis:
    """Examine the splitting vector of A + A', with loops and with every node that the preparation keeps.

    The cost is that of six sparse eigenvectors.
    """
    progress.report("preparing")
    require_memory(_BYTES_PER_NODE * graph.n + _BYTES_PER_EDGE * graph.adjacency.nnz, "this diagnosis")
    adjacency, reasons = prepare(graph, options)
    kept = np.flatnonzero(reasons == Reason.KEPT)
    if len(kept) < 3 or adjacency.nnz == np.count_nonzero(adjacency.diagonal()):
        raise FitError("There is nothing to split. A diagnosis needs three or more nodes, and an edge between two.")
    if len(kept) < graph.n:
        adjacency = adjacency[kept][:, kept]
    found = spectrum(adjacency, options.matrix, options.seed)

    progress.report("testing for one mode")
    rng = np.random.default_rng(options.seed)
    x, judgement = found.standardised(), judge(found)
    shares = share_within(x)

    def named(at: int) -> NamedNode:
        node = int(kept[at])
        return NamedNode(graph.names[node], graph.texts[node][:_LONGEST_TEXT], float(found.degrees[at]), float(x[at]))

    extremes = (named(int(x.argmin())), named(int(x.argmax())))
    return Diagnosis(
        verdict=judgement.verdict,
        summary=_summary(judgement, shares["0.1"]),
        matrix=options.matrix,
        share_within=shares,
        silverman_p=silverman_p(x, rng),
        silverman_variant=SILVERMAN_VARIANT,
        dip_p=judgement.dip_p,
        crowding=judgement.crowding,
        nearest_cut=tuple(named(at) for at in _busiest_near_zero(x, found)),
        extremes=extremes,
        eigenvalues=rounded(found.eigenvalues),
        eigenvector_nodes=rounded(found.spread()),
        localised=tuple(found.localised().tolist()),
        warnings=tuple(_warnings(found, judgement, peak=extremes[1].text)),
        plot=split_plot(x, found.degrees, rng),
    )


def _busiest_near_zero(x: NDArray[np.float64], found: Spectrum) -> list[int]:
    """Of the hundred nodes of highest degree (the top quarter, in a small graph), the ten nearest to the cut."""
    main = np.flatnonzero(found.main)
    busiest = main[np.argsort(-found.degrees[main], kind="stable")[: min(_BUSIEST, -(-len(main) // 4))]]
    return busiest[np.argsort(np.abs(x[busiest]), kind="stable")[:_NAMED]].tolist()


def _summary(judgement: Judgement, share: float) -> str:
    return (
        f"The first top-down split is {judgement.verdict}: {judgement.reason}. {_ADVICE[judgement.verdict]} "
        f"{share:.0%} of the nodes lie within a tenth of a standard deviation of the cut."
    )


def _warnings(found: Spectrum, judgement: Judgement, peak: str) -> list[str]:
    warnings, localised, values = [], found.localised(), found.eigenvalues
    if localised[1]:
        warnings.append(
            f"The splitting vector is localised on about {found.spread()[1]:.0f} nodes, around {peak!r}, "
            "so it says more about them than about the whole graph."
        )
    elif localised.any():
        warnings.append(
            f"{localised.sum()} of the {len(localised)} leading eigenvectors are localised, one on only about "
            f"{found.spread().min():.0f} nodes. They reflect hubs, cliques or heavy edges, not large communities."
        )
    if judgement.index != 1:
        warnings.append(
            f"The verdict passes over localised eigenvectors and judges eigenvector {judgement.index + 1}. "
            "The shares, the named nodes and the plot are those of eigenvector 2."
        )
    if len(values) > 2 and values[1] - values[2] < 0.01 * abs(values[1]):
        warnings.append(
            "The second and third eigenvalues are within 1% of each other, so no one first split stands out: "
            "a slightly different graph could have a quite different splitting vector."
        )
    if (small := 1 - found.main.mean()) >= 0.1:
        warnings.append(
            f"{small:.0%} of the nodes are isolated or in small components. They sit at zero and raise the shares, "
            "but the verdict ignores them. Leave them out with --largest-component."
        )
    return warnings

import json

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.sparse import block_diag as sparse_block_diag
from scipy.sparse import csr_array

from tsgraph import progress
from tsgraph.diagnose.instability.diagnosis import diagnose
from tsgraph.diagnose.options import DiagnoseOptions
from tsgraph.diagnose.results import Diagnosis
from tsgraph.errors import FitError
from tsgraph.graphs.build import graph_from_arrays
from tsgraph.graphs.read.source import read_graph
from tsgraph.models.families import balanced_tree
from tsgraph.models.planted import plant

DEFAULTS = DiagnoseOptions()

# The shares within 0.1, 0.05 and 0.01 standard deviations of zero in Table 1 of Fang and Rohe.
PAPER = {
    "journals/citations.csv.gz": (0.56, 0.45, 0.20),
    "facebook/facebook_combined.txt.gz": (0.86, 0.76, 0.61),
    "epinions/edges.tsv.gz": (0.84, 0.75, 0.42),
    "facebook-pages/musae_facebook_edges.csv": (0.97, 0.94, 0.81),
    "lastfm/lastfm_asia_edges.csv": (0.81, 0.71, 0.42),
}


def from_matrix(matrix):
    edges = csr_array(matrix).tocoo()
    return graph_from_arrays(edges.shape[0], *edges.coords, edges.data, directed=False)


def clique(n):
    return np.triu(np.ones((n, n)), 1)


def shares(graph):
    return list(diagnose(graph, DEFAULTS).share_within.values())


@pytest.fixture(scope="module")
def planted():
    return plant(balanced_tree(8), 1600, 20, seed=0).graph


@pytest.mark.parametrize("path", PAPER)
def test_the_papers_table_is_reproduced(shared, path):
    found = diagnose(read_graph(shared / "data" / path), DEFAULTS)
    assert list(found.share_within.values()) == pytest.approx(PAPER[path], abs=0.015)
    assert found.verdict == "unstable"
    assert len(json.dumps(found.to_json())) < 40_000


def test_the_papers_wiki_vote_row_counts_the_unused_ids_as_nodes(shared):
    graph = read_graph(shared / "data/wiki-vote/Wiki-Vote.txt")
    edges = graph.adjacency.tocoo()
    padded = graph_from_arrays(graph.n + 1182, *edges.coords, directed=True)
    assert shares(padded) == pytest.approx((0.53, 0.39, 0.19), abs=0.015)
    assert shares(graph) == pytest.approx((0.47, 0.32, 0.06), abs=0.015)  # from SciPy's eigsh in double precision


@pytest.mark.parametrize("matrix", ["normalized", "adjacency"])
def test_values_and_names_agree_with_a_dense_decomposition(matrix):
    edges = plant(balanced_tree(4), 400, 12, theta_sigma=0.5, directed=True, seed=1).graph.adjacency.tocoo()
    sources, targets = (np.append(ends, np.arange(30)) for ends in edges.coords)  # with loops
    weights = np.random.default_rng(0).uniform(1, 5, len(sources))
    graph = graph_from_arrays(400, sources, targets, weights, directed=True, text=[f"about {i}" for i in range(400)])
    S = (graph.adjacency + graph.adjacency.T).toarray()
    degrees = S.sum(axis=1)
    scale = (degrees + 2 * degrees.mean()) ** -0.5 if matrix == "normalized" else np.ones(400)
    values, vectors = np.linalg.eigh(S * scale * scale[:, None])
    size = np.abs(vectors[:, -2]) / vectors[:, -2].std(ddof=1)

    found = diagnose(graph, DiagnoseOptions(matrix=matrix))
    assert found.eigenvalues == pytest.approx(values[::-1][:6], rel=1e-3)
    assert found.share_within["0.1"] == pytest.approx((size < 0.1).mean(), abs=0.003)
    nearest = min(np.argsort(-degrees)[:100], key=lambda node: size[node])
    first = found.nearest_cut[0]
    assert (first.node, first.text) == (str(nearest), f"about {nearest}")
    assert (first.degree, abs(first.value)) == pytest.approx((degrees[nearest], size[nearest]), abs=1e-3)


@pytest.mark.parametrize(
    ("k", "nodes", "degree"), [(2, 200, 40), (4, 100, 15), (8, 1600, 10), (32, 6400, 10), (32, 6400, 50)]
)
def test_planted_balanced_trees_are_separated(k, nodes, degree):
    assert diagnose(plant(balanced_tree(k), nodes, degree, seed=k).graph, DEFAULTS).verdict == "separated"


def test_planted_balanced_trees_with_uneven_degrees_are_mostly_separated():
    """About one such graph in twenty is inconclusive."""
    graphs = [plant(balanced_tree(16), 3200, 30, theta_sigma=0.8, seed=seed).graph for seed in range(9)]
    assert sum(diagnose(graph, DEFAULTS).verdict == "separated" for graph in graphs) >= 5


@pytest.mark.parametrize("theta_sigma", [0, 0.8])
def test_a_graph_without_structure_is_unstable(theta_sigma):
    graph = plant(balanced_tree(1), 1500, 15, theta_sigma=theta_sigma, seed=3).graph
    assert diagnose(graph, DEFAULTS).verdict == "unstable"


@pytest.mark.parametrize(
    ("outliers", "attached", "warning"),
    [
        (3 * clique(25), True, "localised"),
        (500 * clique(2), True, "localised"),
        (csr_array((400, 400)), False, "isolated"),
        (block_diag(*[clique(3)] * 100), False, "small components"),
    ],
    ids=["clique", "heavy edge", "isolated nodes", "dust"],
)
def test_outliers_are_warned_of_and_do_not_move_the_verdict(planted, outliers, attached, warning):
    matrix = sparse_block_diag([planted.adjacency, csr_array(outliers)], format="lil")
    matrix[0, planted.n] = float(attached)
    found = diagnose(from_matrix(matrix), DEFAULTS)
    assert found.verdict == "separated"
    assert any(warning in sentence for sentence in found.warnings)


def test_a_graph_in_two_pieces_is_diagnosed_once_prepared(planted):
    other = plant(balanced_tree(1), 500, 20, seed=0).graph
    graph = from_matrix(sparse_block_diag([other.adjacency, planted.adjacency]))
    assert "--largest-component" in diagnose(graph, DEFAULTS).summary
    found = diagnose(graph, DiagnoseOptions(largest_component=True))
    assert (found.verdict, found.plot.nodes, found.warnings) == ("separated", planted.n, ())
    assert all(int(named.node) >= 500 for named in found.nearest_cut)


@pytest.mark.parametrize("factor", [1e-60, 0.37, 1e60])
def test_the_scale_of_the_weights_changes_nothing(planted, factor):
    assert shares(from_matrix(planted.adjacency * factor)) == pytest.approx(shares(planted), abs=1e-3)


@pytest.mark.parametrize(
    "matrix",
    [clique(3), clique(60), np.eye(4, k=1), np.eye(70, 1, k=0) @ (1 - np.eye(1, 70)), block_diag(clique(2), [[0]])],
    ids=["triangle", "complete", "path", "star", "one edge"],
)
def test_degenerate_graphs_are_inconclusive(matrix):
    found = diagnose(from_matrix(matrix), DEFAULTS)
    assert found.verdict == "inconclusive"
    assert Diagnosis.from_json(json.loads(json.dumps(found.to_json(), allow_nan=False))) == found


@pytest.mark.parametrize("matrix", [clique(2), np.eye(5)], ids=["two nodes", "only loops"])
def test_a_graph_with_nothing_to_split_is_refused(matrix):
    with pytest.raises(FitError, match="nothing to split"):
        diagnose(from_matrix(matrix), DEFAULTS)


def test_the_plot_shows_both_groups_and_progress_is_reported(planted):
    stages = set()
    with progress.listening(lambda stage, _done: stages.add(stage)):
        plot = diagnose(planted, DEFAULTS).plot
    assert len(stages) >= 3
    assert sum(plot.histogram_counts) > 0.99 * planted.n
    assert np.trapezoid(plot.density, plot.density_value) == pytest.approx(1, abs=0.01)
    assert max(plot.scatter_degree) == planted.degrees().max()

"""The relation `edges`."""

import numpy as np
import pytest

from tests.cli.running import tsgraph
from tests.jobs.edges import write_cliques
from tests.store.samples import EDGES, NAMES, execute, internal_rows, rows, sample_graph
from tsgraph import progress
from tsgraph.store.maintenance.removal import remove_graph
from tsgraph.store.records import edges
from tsgraph.store.records.graphs import add_graph

EXPECTED = sorted((NAMES[source], NAMES[target], weight) for source, target, weight in EDGES)


def edges_of(database, graph_id):
    return sorted(rows(database, "SELECT source, target, weight FROM edges WHERE graph_id = :g", g=graph_id))


def test_edges_come_with_a_graph_are_shared_by_its_names_and_go_with_the_last(database, monkeypatch):
    monkeypatch.setattr(edges, "BATCH_ROWS", 3)
    for name in ("one", "other"):
        add_graph(database, sample_graph(), name)
    assert edges_of(database, 1) == EXPECTED
    remove_graph(database, 1)
    assert edges_of(database, 2) == EXPECTED
    remove_graph(database, 2)
    assert internal_rows(database) == 0


def test_a_directed_graph_keeps_its_directions_and_loops(database):
    matrix = sample_graph().adjacency.T.tolil()
    matrix[9, 9] = np.pi
    add_graph(database, sample_graph(adjacency=matrix.tocsr(), directed=True))
    assert edges_of(database, 1) == sorted([(b, a, weight) for a, b, weight in EXPECTED] + [("zine", "zine", np.pi)])


def test_a_fit_of_a_file_fills_them_even_if_it_is_refused(database, in_use, tmp_path):
    tsgraph("fit", write_cliques(tmp_path), "--k", 500, ok=False)
    assert len(edges_of(database, 1)) == 48


def test_a_large_graph_is_filled_on_request_and_says_so_until_then(database, in_use, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(edges, "FILLED_UP_TO", 47)
    assert "graph fill-edges 1" in tsgraph("graph", "add", write_cliques(tmp_path)).out
    assert tsgraph("sql", "SELECT name, edges, edges_in_sql FROM graphs", "--json").json[0]["edges_in_sql"] is False
    assert not caplog.text
    for query in (
        "SELECT * FROM edges",
        "select 1 from graphs g\njoin EDGES e using (graph_id)",
        "SELECT 1 FROM fits, edges",
    ):
        caplog.clear()
        tsgraph("sql", query)
        assert "no rows for graph 1 (cliques, 48 edges)" in caplog.text
    caplog.clear()
    for _ in range(2):
        assert tsgraph("graph", "fill-edges", "cliques", "--json").json["edges_in_sql"] is True
    assert tsgraph("sql", "SELECT count(*) AS n FROM edges", "--json").json == [{"n": 48}]
    assert not caplog.text


def test_an_interrupted_fill_shows_nothing_and_doctor_misses_no_lost_row(database, in_use, monkeypatch):
    monkeypatch.setattr(edges, "BATCH_ROWS", 3)

    def interrupt(stage, done):
        if stage == "indexing the edges" and done > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), progress.listening(interrupt):
        add_graph(database, sample_graph())
    assert (edges_of(database, 1), rows(database, "SELECT edges_in_sql FROM graphs")) == ([], [(False,)])
    tsgraph("admin", "migrate")
    assert edges_of(database, 1) == EXPECTED
    execute(database, "DELETE FROM edge_rows WHERE source_index = 6")
    assert "edge_rows has 7 of its 8 rows" in tsgraph("admin", "doctor", ok=False).out
    assert "checksums" not in tsgraph("admin", "doctor", "--quick").out

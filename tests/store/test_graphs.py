import hashlib
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import polars as pl
import pytest

from tests.store.samples import NAMES, assert_same, internal_rows, rows, sample_graph
from tsgraph.errors import InputError, NotFoundError
from tsgraph.store.engine import bulk
from tsgraph.store.maintenance.removal import remove_graph
from tsgraph.store.records import catalog, codec
from tsgraph.store.records.graphs import AddedGraph, Truth, add_graph, digest, load_graph

AWKWARD = ["", " ", "\\.", 'a"b,c', "two\nlines", "\r", "\\N", "NULL", "名前 🌳", "'); DROP TABLE nodes; --"]


def test_a_graph_comes_back_whole_and_its_text_stays_text(database, monkeypatch):
    monkeypatch.setattr(codec, "CHUNK_BYTES", 24)
    monkeypatch.setattr(bulk, "BATCH_ROWS", 3)
    graph = sample_graph(
        names=pl.Series("id", AWKWARD),
        text=pl.Series([*AWKWARD[1:], "nul\x00"]),
        attributes=pl.DataFrame({"*": AWKWARD, "^a\x00$": ["\x00", None] * 5, "flag": [True, False] * 5}),
        directed=True,
        second_mode=np.arange(10) >= 4,
        input_order=np.arange(10, dtype=np.int32)[::-1],
    )
    add_graph(database, graph)
    assert_same(load_graph(database, 1), graph)
    stored = rows(database, "SELECT node, text, degree, mode, attributes FROM nodes ORDER BY node_index")
    nodes, texts, degrees, modes, attributes = map(list, zip(*stored, strict=True))
    assert (nodes, texts, modes) == (AWKWARD, [*AWKWARD[1:], "nul\ufffd"], [1] * 4 + [2] * 6)
    assert degrees == [9, 5.5, 6, 7, 6.5, 6, 1, 1, 5, 0]
    assert attributes[4] == {"*": "two\nlines", "^a\ufffd$": "\ufffd", "flag": True}
    light = load_graph(database, 1, edges=False)
    assert (light.degrees().tolist(), light.names.to_list()) == (degrees, AWKWARD)


def test_equal_content_is_reused_and_a_name_is_never_taken_over(database):
    graph, retitled = sample_graph(), sample_graph(text=None)
    heavier = sample_graph(adjacency=graph.adjacency * 2)
    assert add_graph(database, graph, default_name="edges") == AddedGraph(1, "edges", False)
    stored_once = internal_rows(database)
    assert add_graph(database, sample_graph(reading={"format": "tsv"})) == AddedGraph(1, "edges", True)
    assert add_graph(database, graph, "edges") == AddedGraph(1, "edges", True)
    assert add_graph(database, graph, "alias") == AddedGraph(2, "alias", False)
    for other, difference in ((retitled, "the same edges"), (heavier, "other edges")):
        with pytest.raises(InputError, match=f"graph 1, which has {difference}.*--name"):
            add_graph(database, other, "edges")
    assert internal_rows(database) == stored_once

    assert add_graph(database, retitled, default_name="edges") == AddedGraph(3, "edges-2", False)
    assert rows(database, "SELECT text FROM nodes WHERE graph_id = 3 ORDER BY node") == [(name,) for name in NAMES]
    assert len({row["edge_hash"] for row in catalog.list_graphs(database)}) == 1
    remove_graph(database, 1)
    assert_same(load_graph(database, 2), graph)


def test_rivals_store_one_graph_once(database):
    with ThreadPoolExecutor(4) as pool:
        added = list(pool.map(lambda _: add_graph(database, sample_graph()), range(4)))
    assert sorted((each.graph_id, each.reused) for each in added) == [(1, False)] + [(1, True)] * 3
    assert rows(database, "SELECT count(*) FROM node_rows") == [(10,)]


def test_a_simulated_graph_keeps_its_truth_and_is_found_by_name_before_id(database):
    add_graph(database, sample_graph(), "2")
    add_graph(database, sample_graph(), truth=Truth(np.int32([0] * 5 + [1] * 4 + [-1]), "(0:1,1:1);", {"seed": 3}))
    assert rows(database, "SELECT true_newick, simulation FROM graphs WHERE graph_id = 2") == [
        ("(0:1,1:1);", {"seed": 3})
    ]
    truth = rows(database, "SELECT true_block FROM nodes WHERE graph_id = 2 ORDER BY node")
    assert truth == [(0,)] * 5 + [(1,)] * 4 + [(None,)]
    assert [catalog.graph_row(database, key)["graph_id"] for key in ("2", 2, "1", "graph")] == [1, 2, 1, 2]
    for absent in ("other", "9" * 5000, 2**70, -1):
        with pytest.raises(NotFoundError, match="tsgraph graph list"):
            catalog.graph_row(database, absent)


def test_an_id_may_be_longer_than_a_postgresql_b_tree_takes(database):
    endless = "".join(hashlib.sha256(bytes([part])).hexdigest() for part in range(200))
    add_graph(database, sample_graph(names=pl.Series([*NAMES[:9], endless])))
    assert rows(database, "SELECT degree FROM nodes WHERE node = :node", node=endless) == [(0,)]


def test_the_hash_sees_where_names_end_but_not_how_wide_numbers_are():
    assert digest(pl.Series(["ab", "c"])) != digest(pl.Series(["a", "bc"]))
    assert digest(np.int32([1, 2]), np.int32([3])) != digest(np.int32([1]), np.int32([2, 3]))
    assert digest(np.int32([1, 2])) == digest(np.int64([1, 2]))

"""Levels, paths, search, new labels, expansions and given blocks, through the Python interface."""

import numpy as np
import polars as pl
import pytest
from scipy.sparse import block_diag, csr_array
from sklearn.metrics import adjusted_rand_score

import tsgraph

N = 320
TOWN = np.arange(N) % 8
TOWNS = np.array(["Oslo", "Bergen", "Malmö", "Lund", "Lima", "Cusco", "Quito", "Cuenca"])
LANDS = np.array(["Norway", "Sweden", "Peru", "Ecuador"])
NODES = pl.DataFrame(
    {"id": range(N), "land": LANDS[TOWN // 2], "name": [f"{TOWNS[t]} p{i}" for i, t in enumerate(TOWN)]}
)


def towns(directed=False):
    """Eight towns in four lands on two continents. Each step up the tree has a quarter of the links."""
    steps = np.array([[(a ^ b).bit_length() for b in range(8)] for a in range(8)])
    links = np.random.default_rng(0).random((N, N)) < 0.9 * 0.25 ** steps[TOWN][:, TOWN]
    upper = np.triu(links, 1)
    return csr_array(upper + (np.tril(links, -1) if directed else upper.T), dtype=float)


@pytest.fixture
def found():
    return tsgraph.synthesis(towns(), 8, nodes=NODES, text="name")


def test_every_node_has_a_path_of_clades_from_the_overview_to_its_block(found):
    levels, nodes, table = found.levels, found.table(), found.table("levels")
    assert levels.shape == (N, 2) and (levels[:, -1] == found.blocks).all()
    assert adjusted_rand_score(levels[:, 0], found.cut().groups) == adjusted_rand_score(levels[:, 0], TOWN // 2) == 1
    assert found.tree.clades[levels[:, 0], found.blocks].all()
    assert (nodes.select("level_1", "level_2").to_numpy() == levels).all()
    name = dict(table.select("clade", "label").rows())
    assert nodes["path"].to_list() == [
        f"{name[land]} > {TOWNS[town]}" for land, town in zip(levels[:, 0], TOWN, strict=True)
    ]
    assert table.group_by("level").agg(pl.sum("size"))["size"].to_list() == [N, N]
    assert sorted(found.cut().table["composition"]) == [f"land: {land} 100%" for land in sorted(LANDS)]
    found.rename(int(levels[0, 0]), "North")
    assert found.table()["path"][0] == "North > Oslo" and "North" in found.cut(level=1).table["label"]
    with pytest.raises(tsgraph.TsgraphError, match=r"no level 3\. Give 1 \(the overview\) to 2"):
        found.cut(level=3)


def test_find_ranks_exact_matches_first_and_falls_back_on_attributes(found):
    assert found.find("12")["node"][0] == "12"
    first = found.find("P2 malmo").row(0, named=True)
    assert (first["node"], first["clades"]) == ("2", found.levels[2].tolist())
    assert first["path"].endswith("> Malmö")
    assert found.find("ecuador").height == N / 4
    assert found.find("(atlantis").is_empty()


def test_relabelling_changes_the_labels_and_nothing_else(found):
    blocks, levels = found.blocks.copy(), found.levels
    found.rename(0, "Mine")
    assert sorted(found.relabel("land").cut().table["label"]) == sorted(LANDS)
    assert found.labels[0] == "Mine" and len(set(found.labels)) == 8
    found.relabel([f"t{town}x" for town in TOWN])
    assert found.labels[1] == f"t{TOWN[blocks == 1][0]}x"
    assert (found.blocks == blocks).all() and (found.levels == levels).all()
    with pytest.raises(tsgraph.TsgraphError, match=r"no node attribute 'city'.*'land'"):
        found.relabel("city")


@pytest.mark.parametrize("side", ["both", "out", "in"])
def test_an_expansion_finds_the_groups_within_a_block_and_can_be_expanded(side):
    coarse = tsgraph.synthesis(towns(directed=side != "both"), blocks=TOWN // 4, side=side)
    part = coarse.expand(0, 4)
    nodes = np.array(part.nodes, dtype=int)[part.blocks >= 0]
    assert nodes.tolist() == np.flatnonzero(coarse.blocks == 0).tolist()
    assert adjusted_rand_score(part.blocks[part.blocks >= 0], TOWN[nodes]) == 1
    assert set(part.table()["reason"]) == ({None} if side == "both" else {None, "outside clade"})
    deeper = part.expand(1, 1)
    assert set(np.array(deeper.nodes)[deeper.blocks >= 0]) == set(np.array(part.nodes)[part.blocks == 1])
    assert coarse.find("0")["path"][0] == f"group 0 > {part.find('0')['path'][0]}"


def test_a_block_without_inner_edges_cannot_be_expanded():
    two_sides = np.kron(1 - np.eye(2), np.ones((6, 6)))
    with pytest.raises(tsgraph.TsgraphError, match="Block 0 has no edges between its nodes"):
        tsgraph.synthesis(two_sides, blocks=[0] * 6 + [1] * 6).expand(0)


@pytest.mark.parametrize("method", ["refined", "paper"])
def test_given_blocks_are_kept_named_and_put_in_their_tree(method):
    given = {node: TOWNS[town] for node, town in enumerate(TOWN) if node >= 8}
    found = tsgraph.synthesis(towns(), blocks=given, method=method)
    assert [found.labels[block] for block in found.blocks[8:]] == list(given.values())
    assert found.table()["reason"][:9].to_list() == ["no given block"] * 8 + [None]
    parent = dict(zip(found.labels, found.tree.parent, strict=False))
    assert parent["Oslo"] == parent["Bergen"] != parent["Lima"] == parent["Cusco"]
    result = found.bootstrap(replicates=5, mode="full")
    assert min(result.transfer_support.values()) > 0.7 and result.mode == "quick"


def test_given_blocks_keep_their_isolated_nodes_and_may_span_components():
    clique = np.ones((4, 4))
    graph = block_diag([clique, clique, clique, np.zeros((3, 3))])
    found = tsgraph.synthesis(graph, blocks=list("aabb" + "bbcc" + "dddd" + "aee"))
    assert [found.labels[block][-1] for block in found.blocks[:13]] == list("aabbbbccdddda")
    assert found.table()["reason"][13:].to_list() == ["isolated"] * 2
    assert sorted(found.table("blocks")["component"]) == [0, 0, 0, 1]
    assert np.isfinite(found.distances).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"blocks": list(range(1001))}, "1,001 different values"),
        ({"blocks": [1, 2]}, "2 entries for 1,001 nodes"),
        ({"blocks": "land"}, "--nodes"),
        ({"blocks": {"x": 1}}, "No key of blocks"),
        ({"blocks": [0] * 1001, "k": 3}, "Leave out --k"),
    ],
)
def test_blocks_that_cannot_be_taken_are_refused(options, message):
    with pytest.raises(tsgraph.TsgraphError, match=message):
        tsgraph.synthesis(csr_array(np.eye(1001, k=1)), **options)


def test_the_flights_overview_names_the_large_countries(shared):
    folder = shared / "yardstick" / "labelled" / "flights"
    found = tsgraph.synthesis(folder / "edges.csv.gz", nodes=folder / "nodes.csv.gz", text="label")
    overview, country = found.cut(), found.table()["text"].to_numpy()
    assert overview.table.height <= 12 and not overview.table["clade"].has_nulls()
    for name in ("United States", "China", "Brazil", "Australia"):
        home = np.bincount(overview.groups[(country == name) & (overview.groups >= 0)]).argmax()
        assert name in overview.table["label"][int(home)]

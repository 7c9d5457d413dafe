"""`graph add URL --query`: a graph from the user's own database."""

import sqlite3
from contextlib import closing

import psycopg
import pytest

from tests.cli.running import tsgraph
from tsgraph import connect
from tsgraph.store import external

TABLES = """
CREATE TABLE calls (caller text, callee text, minutes numeric);
INSERT INTO calls VALUES ('007', 'a,"b"', 1.5), ('007', 'a,"b"', 2), ('名前', '007', 1000), ('#x', '名前', 0.25);
CREATE TABLE people (id text, name text, age integer);
INSERT INTO people VALUES ('007', 'James', 40), ('名前', 'Namae', NULL), ('a,"b"', 'Abby', 7), ('#x', 'Hash', 1);
"""
EDGES = "SELECT caller AS source, callee AS target, minutes AS weight FROM calls"


@pytest.fixture(params=["sqlite", "postgres"])
def url(request, tmp_path):
    if request.param == "sqlite":
        with closing(sqlite3.connect(tmp_path / "own.db")) as connection:
            connection.executescript(TABLES)
        return f"sqlite:///{tmp_path / 'own.db'}"
    url = request.getfixturevalue("postgres_url")
    with psycopg.connect(url) as connection:
        connection.execute(TABLES)
    return url


def test_edges_and_nodes_come_from_two_queries(url, monkeypatch):
    monkeypatch.setattr(external, "_BATCH_ROWS", 3)
    with connect() as client:
        row = client.add_graph(
            url, "calls", query=EDGES, nodes_query="SELECT * FROM people", text="name", directed=True
        )
        assert (row["nodes"], row["edges"], row["reading"]["query"]) == (4, 4, EDGES)
        found = {(edge["source"], edge["target"]): edge["weight"] for edge in client.sql("SELECT * FROM edges")}
        assert found == {("007", 'a,"b"'): 3.5, ("名前", "007"): 1000, ("#x", "名前"): 0.25}
        (node,) = client.sql("SELECT text, attributes FROM nodes WHERE node = '007'")
        assert (node["text"], int(node["attributes"]["age"])) == ("James", 40)


def test_mistakes_are_explained_and_nothing_is_written_to_either_database(url):
    for arguments, words in [
        ([], "needs a query"),
        (["--query", "DELETE FROM calls"], "only reads"),
        (["--query", f"{EDGES}; DROP TABLE calls"], "more than one statement"),
        (["--query", "WITH x AS (SELECT 1) DELETE FROM calls"], "Error: "),
        (["--query", "SELECT * FROM absent"], "the database in the URL"),
        (["--query", f"{EDGES} WHERE minutes < 0"], "gave no rows"),
        (["--query", EDGES, "--source", "absent"], "the query's result"),
        (["--query", EDGES, "--nodes-query", "SELECT 1", "--nodes", "x.csv"], "not both"),
    ]:
        assert words in tsgraph("graph", "add", url, *arguments, ok=False).err
    assert "stored first" in tsgraph("fit", url, ok=False).err
    assert tsgraph("graph", "list", "--json").json == []
    assert tsgraph("graph", "add", url, "--query", EDGES, "--json").json["edges"] == 4


def test_no_password_is_shown_or_stored(postgres_url, tmp_path):
    login, _, place = postgres_url.rpartition("@")
    password = psycopg.conninfo.conninfo_to_dict(postgres_url).get("password")
    url = postgres_url if password else f"{login}:two words@{place}"
    added = tsgraph("graph", "add", url, "--query", "SELECT i, i + 1 FROM generate_series(1, 9) i")
    stored = b"".join(file.read_bytes() for file in (tmp_path / "home").iterdir()).decode(errors="replace")
    for text in (added.out + added.err, stored):
        assert ":***@" in text and f"{password or 'words'}@" not in text


def test_an_absent_file_is_not_made(tmp_path):
    refusal = tsgraph("graph", "add", f"sqlite:///{tmp_path}/absent/own.db", "--query", EDGES, ok=False)
    assert "There is no file" in refusal.err and not (tmp_path / "absent").exists()

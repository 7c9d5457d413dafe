"""Rows of `jobs` that another program has inserted, rightly or wrongly."""

import sqlite3
from contextlib import closing

import pytest

from tests.cli.running import tsgraph
from tests.store.samples import execute, rows
from tsgraph.errors import InputError
from tsgraph.jobs import attempts, scheduling
from tsgraph.jobs.runner import Run
from tsgraph.store.engine.schema import open_database
from tsgraph.store.maintenance import backup

NESTED = '{"k": ' + "[" * 2000 + "]" * 2000 + "}"
# A column, its value in SQL, and words of the error.
WRONG_ANYWHERE = [
    ("parameters", "'null'", "parameters cannot be 'null'"),
    ("parameters", "'[1]'", "a JSON object"),
    ("parameters", f"'{NESTED}'", "a JSON object"),
    ("parameters", """'{"cls": 1}'""", "no option 'cls'"),
]
WRONG_ON_POSTGRESQL = [("time_limit", "'NaN'", "time_limit cannot be"), ("created_at", "'infinity'", "a time")]
WRONG_ON_SQLITE = [
    ("parameters", "'{k: 5}'", "a JSON object"),
    ("parameters", "x'ff00'", "a JSON object"),
    ("time_limit", "'10m'", "time_limit cannot be '10m'"),
    ("priority", "'high'", "a whole number"),
    ("priority", "1e12", "a whole number"),
    ("created_at", "'today'", "a time"),
    ("idempotency_key", "hex(randomblob(3000))", "2,000 bytes"),
    ("idempotency_key", "x'00'", "give text"),
    ("graph_id", "'cliques'", "graph_id cannot be 'cliques'"),
    ("graph_id", "77", "no stored graph 77"),
    ("kind", "CAST(x'ff' AS text)", "kind must be one of"),
]


def insert(database, column, value):
    values = {"kind": "'fit'", "graph_id": "1", column: value}
    statement = f"INSERT INTO jobs ({', '.join(values)}) VALUES ({', '.join(values.values())})"
    if not database.is_sqlite:
        return execute(database, statement)
    with closing(sqlite3.connect(database.path)) as connection, connection:  # which checks no foreign keys
        connection.execute(statement)


def test_a_wrong_row_fails_with_the_reason_and_breaks_nothing_else(
    client, database, settings, new_postgres_url, tmp_path, monkeypatch
):
    monkeypatch.setenv("TSGRAPH_DATABASE_URL", database.url)
    cases = WRONG_ANYWHERE + (WRONG_ON_SQLITE if database.is_sqlite else WRONG_ON_POSTGRESQL)
    for column, value, _ in cases:
        insert(database, column, value)
    assert len(tsgraph("job", "list", "--json").json) == len(cases)
    for command in ("job list", "job show 1", "admin metrics", "admin prune --dry-run"):
        tsgraph(*command.split())
    tsgraph("sql", "SELECT kind, parameters, time_limit FROM jobs", "--json")

    backup.back_up(database, tmp_path / "backup")
    with open_database(new_postgres_url()) as restored:
        assert backup.restore(restored, tmp_path / "backup")["jobs"] == len(cases)
        assert (
            "cannot be 'null'" in rows(restored, "SELECT error FROM jobs WHERE status = 'failed' ORDER BY job_id")[0][0]
        )

    for _ in cases:
        with database.write() as connection:
            attempt = attempts.claim(connection, scheduling.next_job(connection, 1, [], 0, 0).job_id, "1@elsewhere")
        Run(database, settings, attempt).execute()
    for job, (_, _, words) in zip(client.jobs(), cases, strict=True):
        assert job.status == "failed" and words in job.error


def test_a_key_given_by_sql_matches_the_same_request_by_command(client, database):
    fit_id = client.run("fit", "cliques", k=3).fit_id
    execute(
        database,
        """INSERT INTO jobs (kind, graph_id, parameters, idempotency_key) VALUES ('fit', 1, '{"k": 3}', 'a')""",
        f"INSERT INTO jobs (kind, fit_id, idempotency_key) VALUES ('bootstrap', {fit_id}, 'b')",
    )
    assert client.submit("fit", "cliques", k=3, idempotency_key="a").job_id == 2
    assert client.submit("bootstrap", fit_id, idempotency_key="b").job_id == 3
    with pytest.raises(InputError, match="which differs"):
        client.submit("fit", "cliques", k=3, seed=5, idempotency_key="a")

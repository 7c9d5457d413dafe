"""The first schema."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import sqlalchemy as sa
from alembic import op
from sqlalchemy import BigInteger, Boolean, Double, Integer, Text
from sqlalchemy.dialects.postgresql import JSONB

from tsgraph_migrations import view_definitions

revision = "0001"
down_revision = None

JSON = sa.JSON().with_variant(JSONB(), "postgresql")
TIME = sa.DateTime(timezone=True)

Parts = list[sa.schema.SchemaItem]


def upgrade() -> None:
    _create_storage()
    _create_graphs()
    _create_results()
    _create_jobs()
    _create_bulk()
    for name, query in view_definitions(revision).items():
        op.execute(f"CREATE VIEW {name} AS {query}")


def _create_storage() -> None:
    _table("counters", ["name"], _required(Text, "name"), _required(Integer, "last_id"))
    _table(
        "bundles",
        ["bundle_id"],
        _required(Integer, "bundle_id"),
        _required(Text, "state"),
        _stamps("touched_at"),
        _optional(JSON, "row_counts"),
        [sa.CheckConstraint("state IN ('draft', 'published', 'discarded')", name="bundles_state_check")],
        sqlite_autoincrement=True,
    )
    _table(
        "chunks",
        ["bundle_id", "chunk"],
        _required(Integer, "bundle_id", "chunk"),
        _required(Text, "sha256"),
        _required(sa.LargeBinary, "data"),
    )


def _create_graphs() -> None:
    _table(
        "graphs",
        ["graph_id"],
        _required(Integer, "graph_id", autoincrement=False),
        _required(Text, "name"),
        _required(BigInteger, "nodes", "edges"),
        _required(Double, "total_weight"),
        _required(Boolean, "directed", "two_mode"),
        _required(Text, "content_hash", "edge_hash"),
        _required(JSON, "reading"),
        _optional(JSON, "simulation"),
        _optional(Text, "true_newick"),
        _stamps("created_at"),
        _link("graphs", "bundle_id", "bundles.bundle_id"),
        [sa.UniqueConstraint("name", name="graphs_name_key")],
        indexes=["content_hash", "bundle_id"],
    )


def _create_jobs() -> None:
    statuses = "status IN ('queued', 'running', 'succeeded', 'failed', 'cancelled')"
    _table(
        "jobs",
        ["job_id"],
        _required(Integer, "job_id"),
        _required(Text, "kind"),
        _required(Text, "status", server_default="queued"),
        _required(JSON, "parameters", server_default="{}"),
        _link("jobs", "graph_id", "graphs.graph_id", "SET NULL"),
        _link("jobs", "fit_id", "fits.fit_id", "SET NULL"),
        _link("jobs", "parent_id", "jobs.job_id", "CASCADE", nullable=True),
        _optional(Text, "idempotency_key"),
        _required(Integer, "attempts", "attempts_at_retry", server_default=sa.text("0")),
        _optional(Double, "time_limit"),
        _required(Boolean, "foreground", server_default=sa.false()),
        _optional(Text, "stage"),
        _required(Double, "progress", server_default=sa.text("0")),
        _optional(Text, "worker"),
        _optional(JSON, "result"),
        _optional(Text, "error"),
        _stamps("created_at"),
        _optional(TIME, "published_at", "started_at", "heartbeat_at", "finished_at"),
        [sa.CheckConstraint(statuses, name="jobs_status_check")],
        [sa.UniqueConstraint("idempotency_key", name="jobs_idempotency_key_key")],
        indexes=["status", "graph_id", "fit_id", "parent_id"],
        sqlite_autoincrement=True,
    )
    _table(
        "workers",
        ["worker"],
        _required(Text, "worker"),
        _optional(Integer, "slots", "threads"),
        _optional(Text, "version"),
        _stamps("started_at", "heartbeat_at"),
    )


def _create_results() -> None:
    _result(
        "fit",
        "graph",
        _required(Integer, "k"),
        _required(Text, "method", "side"),
        _required(BigInteger, "left_out"),
        _required(Text, "newick"),
        _optional(Double, "cutoff"),
        _required(JSON, "branch_lengths"),
        _optional(Double, "variance_explained"),
        _required(Double, "rmse"),
        _required(JSON, "worst_pairs"),
        _optional(JSON, "k_evidence"),
        _required(JSON, "notes"),
    )
    _result(
        "diagnostic",
        "graph",
        _required(Text, "verdict", "summary"),
        _required(Double, "share_within_0_1", "share_within_0_05", "share_within_0_01", "silverman_p"),
        _required(JSON, "result"),
    )
    _result(
        "bootstrap",
        "fit",
        _required(Text, "kind", "mode"),
        _required(Integer, "replicates"),
        _required(Text, "summary"),
        _optional(Double, "misfit", "misfit_p"),
        _required(JSON, "result"),
    )
    _table(
        "clade_names",
        ["fit_id", "clade"],
        _link("clade_names", "fit_id", "fits.fit_id", "CASCADE"),
        _required(Integer, "clade"),
        _required(Text, "name"),
    )


def _create_bulk() -> None:
    _bulk(
        "node_rows",
        ["node_index"],
        _required(Text, "node"),
        _optional(Text, "text"),
        _required(Double, "degree"),
        _optional(JSON, "attributes"),
        _optional(Integer, "mode", "true_block"),
        index="node",
    )
    _bulk(
        "membership_rows",
        ["node_index"],
        _optional(Integer, "block"),
        _optional(Double, "strength"),
        _optional(Text, "reason"),
        _optional(Integer, "block_1", "block_2", "block_3"),
        _optional(Double, "loading_1", "loading_2", "loading_3"),
        index="block",
    )
    _bulk(
        "block_rows",
        ["block"],
        _required(Integer, "size"),
        _required(Text, "label"),
        _optional(Text, "top_node"),
        _required(Integer, "component"),
    )
    _bulk("term_rows", ["block", "rank"], _required(Text, "term"), _required(Double, "score"))
    _bulk(
        "distance_rows",
        ["block_a", "block_b"],
        _required(Double, "estimated"),
        _optional(Double, "std_error"),
        _required(Double, "tree_distance", "edge_weight"),
        _required(Boolean, "disconnected"),
    )
    _bulk(
        "clade_rows",
        ["clade"],
        _optional(Integer, "parent"),
        _required(Double, "length", "raw_length"),
        _required(Integer, "depth", "blocks", "size"),
    )
    _bulk("clade_block_rows", ["clade", "block"], index="block")
    _bulk("support_rows", ["child"], _required(Double, "support"))
    _bulk("stability_rows", ["block"], _required(Double, "stability"))
    _bulk("interval_rows", ["block_a", "block_b"], _required(Double, "low", "high"))


def _result(noun: str, subject: str, *columns: Parts) -> None:
    name = f"{noun}s"
    _table(
        name,
        [f"{noun}_id"],
        _required(Integer, f"{noun}_id", autoincrement=False),
        _link(name, f"{subject}_id", f"{subject}s.{subject}_id", "CASCADE"),
        *columns,
        _required(JSON, "parameters"),
        _required(BigInteger, "seed"),
        _required(JSON, "versions"),
        _optional(Integer, "job_id"),
        _stamps("created_at"),
        _link(name, "bundle_id", "bundles.bundle_id"),
        indexes=[f"{subject}_id", "bundle_id"],
    )


def _bulk(name: str, key: list[str], *columns: Parts, index: str | None = None) -> None:
    _table(name, ["bundle_id", *key], _required(Integer, "bundle_id", *key), *columns, sqlite_with_rowid=False)
    if index:
        op.create_index(f"{name}_bundle_id_{index}_idx", name, ["bundle_id", index])


def _table(name: str, key: list[str], *groups: Parts, indexes: Sequence[str] = (), **options: Any) -> None:
    op.create_table(name, *chain(*groups), sa.PrimaryKeyConstraint(*key, name=f"{name}_pkey"), **options)
    for column in indexes:
        op.create_index(f"{name}_{column}_idx", name, [column])


def _required(kind: Any, *names: str, **options: Any) -> Parts:
    return [sa.Column(name, kind, nullable=False, **options) for name in names]


def _optional(kind: Any, *names: str) -> Parts:
    return [sa.Column(name, kind) for name in names]


def _stamps(*names: str) -> Parts:
    on_sqlite = op.get_bind().dialect.name == "sqlite"
    clock = "strftime('%Y-%m-%d %H:%M:%f000', 'now')" if on_sqlite else "clock_timestamp()"
    return _required(TIME, *names, server_default=sa.literal_column(clock))


def _link(table: str, column: str, target: str, on_delete: str | None = None, nullable: bool = False) -> Parts:
    key = sa.ForeignKey(target, name=f"{table}_{column}_fkey", ondelete=on_delete)
    return [sa.Column(column, Integer, key, nullable=nullable or on_delete == "SET NULL")]

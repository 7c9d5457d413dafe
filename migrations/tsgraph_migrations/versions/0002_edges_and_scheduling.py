"""The relation `edges`; jobs' priority and memory; node ids of any length on PostgreSQL."""

import sqlalchemy as sa
from alembic import op

from tsgraph_migrations import view_definitions

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("jobs", sa.Column("priority", sa.Integer, nullable=False, server_default=sa.text("0")))
    op.add_column("jobs", sa.Column("memory", sa.BigInteger))
    op.add_column("workers", sa.Column("memory", sa.BigInteger))

    op.add_column("graphs", sa.Column("edges_in_sql", sa.Boolean, nullable=False, server_default=sa.false()))
    op.add_column("graphs", sa.Column("edge_bundle_id", sa.Integer))
    key = ("bundle_id", "source_index", "target_index")
    op.create_table(
        "edge_rows",
        *(sa.Column(name, sa.Integer, nullable=False) for name in key),
        sa.Column("weight", sa.Double, nullable=False),
        sa.PrimaryKeyConstraint(*key, name="edge_rows_pkey"),
        sqlite_with_rowid=False,
    )
    op.create_index("edge_rows_bundle_id_target_index_idx", "edge_rows", ["bundle_id", "target_index"])
    op.execute(f"CREATE VIEW edges AS {view_definitions(revision)['edges']}")

    if op.get_bind().dialect.name == "postgresql":
        op.drop_index("node_rows_bundle_id_node_idx")
        op.create_index("node_rows_node_idx", "node_rows", ["node"], postgresql_using="hash")

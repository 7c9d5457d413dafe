"""Levels, clades' labels and transfer support; expansions.

This changes only the schema. `tsgraph admin migrate` then gives the stored fits their levels and labels.
"""

import sqlalchemy as sa
from alembic import op

from tsgraph_migrations import view_definitions

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    for name in ("parent_fit_id", "parent_clade", "label_bundle_id"):
        op.add_column("fits", sa.Column(name, sa.Integer))
    op.add_column("support_rows", sa.Column("transfer_support", sa.Double))
    _create_bulk("label_rows", ("bundle_id", "clade"), sa.Column("label", sa.Text, nullable=False))
    _create_bulk("level_rows", ("bundle_id", "level", "clade"))

    before = view_definitions(down_revision)
    for name, query in view_definitions(revision).items():
        if name not in before:
            op.execute(f"CREATE VIEW {name} AS {query}")
        elif query == before[name]:
            continue
        elif op.get_bind().dialect.name == "postgresql":  # keeps the grants, and the views that users built on it
            op.execute(f"CREATE OR REPLACE VIEW {name} AS {query}")
        else:
            op.execute(f"DROP VIEW {name}")
            op.execute(f"CREATE VIEW {name} AS {query}")


def _create_bulk(name: str, key: tuple[str, ...], *columns: sa.Column[str]) -> None:
    op.create_table(
        name,
        *(sa.Column(column, sa.Integer, nullable=False) for column in key),
        *columns,
        sa.PrimaryKeyConstraint(*key, name=f"{name}_pkey"),
        sqlite_with_rowid=False,
    )

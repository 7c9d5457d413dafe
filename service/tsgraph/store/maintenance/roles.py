"""A PostgreSQL role that can read everything of tsgraph's and change nothing."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sqlalchemy import Connection, text

from tsgraph.errors import InputError
from tsgraph.store.engine.database import Database
from tsgraph.store.engine.schema import version_table
from tsgraph.store.engine.tables import metadata
from tsgraph_migrations import HEAD, view_definitions

_HAS_POWER = text("""
    SELECT r.rolsuper OR r.rolcreaterole OR r.rolcreatedb OR r.rolreplication
        OR r.oid = (SELECT datdba FROM pg_database WHERE datname = current_database())
        OR EXISTS (SELECT FROM pg_auth_members WHERE member = r.oid)
        OR EXISTS (
            SELECT FROM unnest(CAST(:relations AS text[])) relation
            WHERE has_table_privilege(r.oid, relation, 'INSERT, UPDATE, DELETE, TRUNCATE')
        )
    FROM pg_roles r WHERE r.rolname = :role
""")
_GRANTS = text("""
    SELECT r.rolname, a.privilege_type
    FROM pg_class c, aclexplode(c.relacl) a JOIN pg_roles r ON r.oid = a.grantee
    WHERE c.oid = to_regclass('bundles') AND a.grantee <> c.relowner
""")


@contextmanager
def keeping_grants(connection: Connection) -> Iterator[None]:
    """Around a migration: give each role that could use all of tsgraph's tables the same rights on the new ones."""
    grants = connection.execute(_GRANTS).all() if connection.dialect.name == "postgresql" else []
    yield
    for role, privilege in grants:
        _run(connection, f"GRANT {privilege} ON {', '.join(_relations())} TO {{}}", role)


def require_roles(database: Database) -> None:
    if database.is_sqlite:
        raise InputError(
            "SQLite has no roles. Share a copy (tsgraph admin backup FILE), or set TSGRAPH_DATABASE_URL to PostgreSQL."
        )


def create_reader(database: Database, role: str, password: str | None = None) -> bool:
    """Make the role, or renew the rights of one made earlier. Returns whether it is new."""
    require_roles(database)
    if not re.fullmatch(r"(?!pg_)[a-z_][a-z0-9_-]{0,62}", role):
        raise InputError(f"A role cannot be called {role!r}. Use up to 63 small letters, digits, - and _.")
    relations = _relations()
    with database.write() as connection:
        has_power = connection.scalar(_HAS_POWER, {"role": role, "relations": relations})
        if has_power:
            raise InputError(f"The role {role} exists and can do more than read. Choose another name.")
        name, schema = connection.execute(text("SELECT current_database(), current_schema()")).one()
        if has_power is None:
            _run(connection, "CREATE ROLE {} LOGIN", role)
        _run(connection, "GRANT CONNECT ON DATABASE {} TO {}", name, role)
        _run(connection, "GRANT USAGE ON SCHEMA {} TO {}", schema, role)
        _run(connection, f"GRANT SELECT ON {', '.join(relations)} TO {{}}", role)
        _run(connection, "ALTER ROLE {} IN DATABASE {} SET default_transaction_read_only = on", role, name)
        if password:
            _set_password(connection, role, password)
    return has_power is None


def _relations() -> list[str]:
    return [*metadata.tables, *view_definitions(HEAD), version_table.name]


def _run(connection: Connection, template: str, *names: str, **values: str) -> None:
    """Run a statement of the kind that takes no parameters, with its names and values quoted."""
    from psycopg import sql

    literals = {key: sql.Literal(value) for key, value in values.items()}
    driver: Any = connection.connection.driver_connection
    driver.execute(sql.SQL(template).format(*map(sql.Identifier, names), **literals))


def _set_password(connection: Connection, role: str, password: str) -> None:
    """Only a hash goes to the server, so the password cannot reach its log."""
    driver: Any = connection.connection.driver_connection
    hashed = driver.pgconn.encrypt_password(password.encode(), role.encode(), b"scram-sha-256")
    _run(connection, "ALTER ROLE {} PASSWORD {hashed}", role, hashed=hashed.decode())

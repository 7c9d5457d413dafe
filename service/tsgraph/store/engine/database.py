"""Connections and transactions, alike on SQLite and PostgreSQL."""

import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any, Self, TypeVar

from sqlalchemy import URL, Connection, CursorResult, Engine, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError, IntegrityError

from tsgraph.errors import StoreError, TsgraphError
from tsgraph.settings import hide_passwords
from tsgraph.store.engine.columns import json_text

T = TypeVar("T")

LOCK_SECONDS = 30
"""How long a SQLite writer waits for its turn, and how long PostgreSQL lets a frozen writer hold its locks."""

_OLDEST_SQLITE = (3, 26)  # RHEL 8's, and the oldest that has been tried
_SQLITE = "sqlite:///"
_URL_FORMS = "Set TSGRAPH_DATABASE_URL to postgresql://USER:PASSWORD@HOST/DATABASE or sqlite:///PATH."
# SQLSTATE classes: connection trouble, an idle transaction ended, a deadlock, too many clients, a server stopping.
_PASSING_STATES = ("08", "25P03", "40", "53300", "57P")


class DatabaseUnavailable(StoreError):
    """The database is down, locked, or dropped the connection. The same work may succeed later."""


class Database:
    """A pool of connections that threads may share. `schema.open_database` gives one whose schema has been checked.

    Attributes:
        url: The URL as given, password and all.
        path: The SQLite file; None on PostgreSQL.
        location: Where the database is, fit to be shown.
    """

    def __init__(self, url: str) -> None:
        self.url = url
        self.path = _sqlite_path(url)
        self.engine = _sqlite_engine(self.path) if self.path else _postgresql_engine(url)
        self.location = str(self.path or hide_passwords(make_url(url).render_as_string(hide_password=True)))

    @property
    def is_sqlite(self) -> bool:
        return self.path is not None

    def read(self) -> AbstractContextManager[Connection]:
        """A transaction that sees one state of the database throughout."""
        if self.is_sqlite:
            return self._transaction("BEGIN")
        return self._transaction("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")

    def write(self) -> AbstractContextManager[Connection]:
        """A transaction that commits unless its block raises. Keep it short: on SQLite all other writers wait."""
        if self.is_sqlite:
            return self._transaction("BEGIN IMMEDIATE")
        return self._transaction(f"SET LOCAL idle_in_transaction_session_timeout = '{LOCK_SECONDS}s'")

    @contextmanager
    def connect(self) -> Iterator[Connection]:
        """A connection whose driver's errors become `StoreError`s. A broken constraint is left to the caller."""
        try:
            with self.engine.connect() as connection:
                try:
                    yield connection
                except self.engine.dialect.loaded_dbapi.Error:
                    connection.invalidate()  # raised beneath SQLAlchemy, which so cannot know if it is still usable
                    raise
        except IntegrityError:
            raise
        except (DBAPIError, self.engine.dialect.loaded_dbapi.Error) as error:
            raise self.explain(getattr(error, "orig", error)) from None

    @contextmanager
    def _transaction(self, opening: str) -> Iterator[Connection]:
        with self.connect() as connection, connection.begin():
            connection.exec_driver_sql(opening)
            yield connection

    def explain(self, error: Any) -> TsgraphError:
        """A driver's error as one of ours."""
        cause = hide_passwords(str(error).strip().partition("\n")[0]).rstrip(".")
        if self.is_sqlite:
            if getattr(error, "sqlite_errorname", "").startswith(("SQLITE_BUSY", "SQLITE_LOCKED", "SQLITE_PROTOCOL")):
                return DatabaseUnavailable(f"Another program keeps {self.location} locked. Try again when it is done.")
            return StoreError(
                f"Cannot use the database {self.location}: {cause}. Check the file, its permissions and the free "
                "space on its disk, or set TSGRAPH_HOME to another folder."
            )
        driver = self.engine.dialect.loaded_dbapi
        lost = error.sqlstate is None and isinstance(error, driver.OperationalError | driver.InterfaceError)
        if lost or (error.sqlstate or "").startswith(_PASSING_STATES):
            return DatabaseUnavailable(
                f"Cannot reach the database {self.location}: {cause}. Check that the server is running, that the "
                "database exists (createdb makes one), and that TSGRAPH_DATABASE_URL is right."
            )
        return StoreError(
            f"The database {self.location} refused: {cause}. Check the role's rights and the server's log."
        )

    def close(self) -> None:
        self.engine.dispose()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Database({self.location!r})"


def with_retries(step: Callable[[], T], seconds: float) -> T:
    """Do `step`, which must be safe to repeat, trying again for up to `seconds` while the database is away."""
    deadline, pause = None, 0.1
    while True:
        try:
            return step()
        except DatabaseUnavailable:
            deadline = deadline or time.monotonic() + seconds
            if time.monotonic() >= deadline:
                raise
        time.sleep(pause)
        pause = min(2 * pause, 2)


def inserted_id(result: CursorResult[Any]) -> int:
    """The key of the row that was just inserted. SQLite has RETURNING only from 3.35."""
    assert result.inserted_primary_key is not None
    return result.inserted_primary_key[0]


def sqlite_url(path: Path) -> str:
    return f"{_SQLITE}{path}"


def _sqlite_path(url: str) -> Path | None:
    """The file of a SQLite URL, taken literally, since a folder's name may hold `?` or `%`."""
    url = url.replace("sqlite+pysqlite:", "sqlite:", 1)
    if not url.startswith("sqlite:"):
        return None
    if not url.startswith(_SQLITE) or url.removeprefix(_SQLITE) in ("", ":memory:"):
        raise StoreError(f"The database must be a file, so that jobs and workers can share it. {_URL_FORMS}")
    return Path(url.removeprefix(_SQLITE)).expanduser().absolute()


def _sqlite_engine(path: Path) -> Engine:
    if sqlite3.sqlite_version_info < _OLDEST_SQLITE:
        raise StoreError(
            f"This Python has SQLite {sqlite3.sqlite_version}, and tsgraph needs {'.'.join(map(str, _OLDEST_SQLITE))} "
            "or later. Use a Python that brings its own, as uv's and conda's do, or set TSGRAPH_DATABASE_URL to "
            "PostgreSQL."
        )
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise StoreError(
            f"Cannot make the folder {path.parent}: {error.strerror}. Set TSGRAPH_HOME to a folder you can write to."
        ) from None
    engine = create_engine(
        URL.create("sqlite", database=str(path)),
        connect_args={"isolation_level": None, "timeout": LOCK_SECONDS},  # we say BEGIN ourselves
        json_serializer=json_text,
        hide_parameters=True,
    )

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _record: object) -> None:
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute("PRAGMA cache_size = -65536")  # KiB
        connection.execute(f"PRAGMA journal_size_limit = {64 << 20}")

    return engine


def _postgresql_engine(url: str) -> Engine:
    # These messages never quote the URL: where the password lies in a malformed one is anybody's guess.
    try:
        parsed = make_url(url)
    except (ArgumentError, ValueError):
        raise StoreError(f"The database URL cannot be read. {_URL_FORMS}") from None
    if parsed.get_backend_name() not in ("postgres", "postgresql"):
        raise StoreError(f"tsgraph runs on SQLite and PostgreSQL, not on {parsed.get_backend_name()}. {_URL_FORMS}")
    if "@" in f"{parsed.host}{parsed.database}":
        raise StoreError("The database URL has more than one @. Write an @ in its password as %40.")
    # Without these a server that vanishes would hold a worker for hours.
    timeouts = {"connect_timeout": "10", "keepalives_idle": "20", "keepalives_interval": "5", "keepalives_count": "4"}
    query = {"application_name": "tsgraph", "client_encoding": "utf8", **timeouts, **parsed.query}
    return create_engine(
        parsed.set(drivername="postgresql+psycopg", query=query),
        connect_args={"prepare_threshold": None},  # prepared statements outlive the statistics, and confuse poolers
        pool_pre_ping=True,
        json_serializer=json_text,
        hide_parameters=True,
    )

"""Inserting many rows by each database's fastest route: COPY on PostgreSQL, many-row statements on SQLite."""

import io
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from sqlalchemy import Connection, Table

from tsgraph.errors import InputError
from tsgraph.store.engine.columns import REPLACEMENT
from tsgraph.store.engine.database import Database

if TYPE_CHECKING:
    import polars as pl

BATCH_ROWS = 50_000
"""Rows to a transaction: a few tenths of a second, which is how long a heartbeat may have to wait on SQLite."""

BATCH_CHUNKS = 8
"""The same for chunks, which hold megabytes each."""

_SQLITE_VARIABLES = 999  # the most that every build accepts in one statement
_PROGRAM_LIMIT_EXCEEDED = "54000"


class Batch:
    """Rows of one bundle, converted beforehand so that the transaction that inserts them is short."""

    def __init__(self, database: Database, table: Table, frame: "pl.DataFrame", bundle_id: int) -> None:
        import polars as pl

        frame = without_nul(frame).with_columns(pl.selectors.float().fill_nan(None), bundle_id=pl.lit(bundle_id))
        self._table, self._columns = table, frame.columns
        self._values: list[Any] = []
        self._csv = io.BytesIO()
        if database.is_sqlite:
            self._values = [None] * (frame.height * frame.width)
            for place, column in enumerate(frame):
                self._values[place :: frame.width] = column.to_list()
        else:
            frame.write_csv(self._csv, include_header=False)

    def insert(self, connection: Connection) -> None:
        if connection.dialect.name == "sqlite":
            _insert_values(connection, self._table, self._columns, self._values)
        else:
            _copy(connection, self._table, self._columns, csv=self._csv.getvalue())


def insert_rows(connection: Connection, table: Table, rows: Sequence[Sequence[Any]]) -> None:
    """Insert rows that hold every column of `table`, as values that both drivers take: JSON as text, and no times."""
    columns = table.columns.keys()
    if connection.dialect.name == "sqlite":
        _insert_values(connection, table, columns, [value for row in rows for value in row])
    else:
        _copy(connection, table, columns, rows=rows)


def without_nul(frame: "pl.DataFrame") -> "pl.DataFrame":
    """`frame` with NUL, which PostgreSQL refuses, replaced in its text."""
    import polars as pl

    def cleaned(column: pl.Series) -> pl.Series:
        # Renamed meanwhile, as polars would take a name like ^a$ for a pattern.
        return column.alias("text").str.replace_all("\x00", REPLACEMENT, literal=True).alias(column.name)

    return pl.DataFrame([cleaned(column) if column.dtype == pl.String else column for column in frame])


def _insert_values(connection: Connection, table: Table, columns: list[str], values: list[Any]) -> None:
    """Insert `values`, which run row by row. Hundreds of rows to a statement are twice as fast as one."""
    row, step = f"({', '.join('?' * len(columns))})", _SQLITE_VARIABLES // len(columns) * len(columns)
    whole = len(values) - len(values) % step
    for size, start, stop in ((step, 0, whole), (len(values) - whole, whole, len(values))):
        if start < stop:
            rows = ", ".join([row] * (size // len(columns)))
            groups = [tuple(values[at : at + size]) for at in range(start, stop, size)]
            connection.exec_driver_sql(f"INSERT INTO {table.name} ({', '.join(columns)}) VALUES {rows}", groups)


def _copy(
    connection: Connection, table: Table, columns: list[str], csv: bytes = b"", rows: Iterable[Sequence[Any]] = ()
) -> None:
    import psycopg

    statement = f"COPY {table.name} ({', '.join(columns)}) FROM STDIN (FORMAT {'csv' if csv else 'text'})"
    cursor: Any = connection.connection.cursor()
    try:
        with cursor, cursor.copy(statement) as copy:
            if csv:
                copy.write(csv)
            for row in rows:
                copy.write_row(row)
    except psycopg.Error as error:
        if error.sqlstate != _PROGRAM_LIMIT_EXCEEDED:
            raise
        raise InputError(
            "A node's id is longer than the 2,600 bytes that PostgreSQL can index. "
            "Use short ids, and give the long text in a node table with --nodes."
        ) from None

"""The database's clock, on which every process agrees whatever its own says."""

from datetime import datetime
from typing import Any

from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.expression import ColumnElement

from tsgraph.store.engine.columns import Timestamp


class _Now(ColumnElement[datetime]):
    type = Timestamp()
    inherit_cache = False

    def __init__(self, offset: float) -> None:
        self.offset = offset


def now(offset: float = 0.0) -> ColumnElement[datetime]:
    """The SQL for the present moment in UTC, moved by `offset` seconds."""
    return _Now(offset)


@compiles(_Now, "sqlite")
def _on_sqlite(element: _Now, _compiler: Any, **_options: Any) -> str:
    moved = f", '{element.offset:f} seconds'" if element.offset else ""
    return f"strftime('%Y-%m-%d %H:%M:%f000', 'now'{moved})"  # padded to microseconds, as SQLAlchemy writes times


@compiles(_Now)
def _on_postgresql(element: _Now, _compiler: Any, **_options: Any) -> str:
    return f"(clock_timestamp() + interval '{element.offset:f} seconds')" if element.offset else "clock_timestamp()"

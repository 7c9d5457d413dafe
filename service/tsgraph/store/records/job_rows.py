"""Reading rows of `jobs`, which other programs may insert. On SQLite any of their cells can hold anything."""

import math
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

from sqlalchemy import Boolean, Column, Double, Integer, Text, cast, select, type_coerce
from sqlalchemy.types import NullType

from tsgraph.store.engine.columns import Json, Timestamp, in_utc, parse_json
from tsgraph.store.engine.tables import jobs

JOB_ROWS = select(
    *(
        (cast(column, Text) if isinstance(column.type, Json | Timestamp) else type_coerce(column, NullType())).label(
            column.name
        )
        for column in jobs.columns
    )
)
"""Every column, with nothing converted on the way. Give each row to `read_job_row`."""

_LONGEST_KEY = 2000  # bytes; PostgreSQL cannot index much more
_EXCERPT = 60
_STAND_INS = {"kind": "unknown", "created_at": datetime.fromtimestamp(0, UTC), "foreground": False}


class JobRow(NamedTuple):
    """A job's values, each of its column's type and storable in either database, and what was wrong with them."""

    values: dict[str, Any]
    problem: str | None


def read_job_row(row: Sequence[Any]) -> JobRow:
    values: dict[str, Any] = {}
    problem = None
    for column, cell in zip(jobs.columns, row, strict=True):
        try:
            values[column.name] = None if cell is None else _converted(column, cell)
        except ValueError as wanted:
            excerpt = str(cell)[:_EXCERPT]
            problem = problem or f"Its {column.name} cannot be {excerpt!r}: give {wanted}."
            if isinstance(column.type, Json):
                values[column.name] = {"unreadable": excerpt}  # not {}, which a retry would take for the defaults
            else:
                values[column.name] = None if column.nullable else _STAND_INS.get(column.name, 0)
    return JobRow(values, problem)


def _converted(column: Column[Any], cell: Any) -> Any:
    """The cell's value, or a `ValueError` that says what it should be."""
    if isinstance(column.type, Json):
        if isinstance(value := parse_json(cell), dict):
            return value
        raise ValueError('a JSON object such as {"k": 5}')
    if isinstance(column.type, Timestamp):
        try:
            return in_utc(datetime.fromisoformat(cell))
        except (ValueError, OverflowError):
            raise ValueError("a time, or leave it out") from None
    if isinstance(column.type, Boolean):
        if cell in (0, 1):
            return bool(cell)
        raise ValueError("true or false")
    if isinstance(column.type, Integer):
        if isinstance(cell, int) and (type(column.type) is not Integer or abs(cell) < 2**31):
            return cell
        raise ValueError("a whole number of up to nine digits")
    if isinstance(column.type, Double):
        if isinstance(cell, int | float) and not math.isnan(cell):
            return float(cell)
        raise ValueError("a number, without a unit")
    if not isinstance(cell, str):
        raise ValueError("text")
    if column.unique and len(cell.encode()) > _LONGEST_KEY:
        raise ValueError(f"text of up to {_LONGEST_KEY:,} bytes")
    return cell

"""Column types that take and give the same values on SQLite and PostgreSQL."""

import json
import math
import re
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import JSON, DateTime, Dialect, Text, TypeDecorator
from sqlalchemy.types import TypeEngine

REPLACEMENT = "\ufffd"
_DEEPEST_JSON = 50  # far below where the functions that print and store it run out of stack
_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")


def storable(text: str) -> str:
    """`text` without NUL, which PostgreSQL refuses, or the lone surrogates of an undecodable file name."""
    return _UNSTORABLE.sub(REPLACEMENT, text)


def any_text(data: bytes) -> str:
    """Text from SQLite, which stores whatever bytes another program gives it."""
    return data.decode(errors="replace")


def parse_json(text: str | bytes) -> Any:
    """JSON that another program may have written. What is malformed, or nested past all reason, stays text.

    >>> parse_json('{"k": 5}'), parse_json("{k: 5}")
    ({'k': 5}, '{k: 5}')
    """
    text = text if isinstance(text, str) else any_text(text)
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        return text
    level = [value]
    for _ in range(_DEEPEST_JSON):
        parts = (item.values() if isinstance(item, dict) else item for item in level if isinstance(item, dict | list))
        if not (level := [item for part in parts for item in part]):
            return value
    return text


def json_text(value: Any) -> str:
    """Strict JSON that both databases accept.

    >>> json_text({"p": float("nan"), "pair": (1, "é")})
    '{"p": null, "pair": [1, "é"]}'
    """
    return json.dumps(_strict(value), ensure_ascii=False, allow_nan=False, default=str)


def _strict(value: Any) -> Any:
    if hasattr(value, "tolist"):  # NumPy arrays and scalars
        value = value.tolist()
    if isinstance(value, dict):
        return {_strict(key): _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return storable(value) if isinstance(value, str) else value


class AnyText(TypeDecorator[str]):
    """Text from anywhere."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: Dialect) -> str | None:
        return storable(value) if isinstance(value, str) else value


class Json(TypeDecorator[Any]):
    """JSON text on SQLite and JSONB on PostgreSQL. None is SQL's null."""

    impl = JSON(none_as_null=True)
    cache_ok = True

    def load_dialect_impl(self, dialect: Dialect) -> TypeEngine[Any]:
        if dialect.name != "postgresql":
            return self.impl_instance
        from sqlalchemy.dialects.postgresql import JSONB  # slow to import, so only where it is used

        return JSONB(none_as_null=True)


class Timestamp(TypeDecorator[datetime]):
    """A moment, given back in UTC. SQLite keeps no time zone, so it is stored in UTC too."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and in_utc(value)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and in_utc(value)


def in_utc(moment: datetime) -> datetime:
    """`moment` in UTC, which is also the zone of a moment that has none."""
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)

"""Riding out a dropped database connection."""

import time
from collections.abc import Callable
from typing import TypeVar

from tsgraph.store.engine.database import DatabaseUnavailable

T = TypeVar("T")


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

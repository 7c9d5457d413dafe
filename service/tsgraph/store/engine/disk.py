"""Keeping a SQLite database usable as its disk fills.

Even a deletion is first appended to the write-ahead log, and the log is emptied only when the file has room for it. So
large writes stop short of a full disk, and a reserve file holds room for a removal in case another program fills it.
"""

import math
import os
import shutil
import sys
from contextlib import suppress
from pathlib import Path

RESERVE_BYTES = 1 << 20
"""Enough to log the first small steps of a removal, each of which makes room for a larger one."""

TIGHT_BYTES = 256 << 20
"""With less free space than this, the log's own size matters."""


def free_bytes(database: Path) -> float:
    """How much the file may grow, by its disk and by `ulimit -f`."""
    free = math.inf
    with suppress(OSError):
        usage = shutil.disk_usage(database.parent)
        if usage.total:  # some network file systems report no sizes
            free = usage.free
        if sys.platform != "win32":
            import resource

            if (limit := resource.getrlimit(resource.RLIMIT_FSIZE)[0]) != resource.RLIM_INFINITY:
                free = min(free, limit - database.stat().st_size)
    return free


def keep_reserve(database: Path) -> None:
    if not _reserve(database).exists() and free_bytes(database) > 2 * RESERVE_BYTES:
        with suppress(OSError):
            _reserve(database).write_bytes(os.urandom(RESERVE_BYTES))  # which no file system can compress


def release_reserve(database: Path) -> None:
    with suppress(OSError):
        _reserve(database).unlink()


def _reserve(database: Path) -> Path:
    return database.with_name(f"{database.name}-reserve")

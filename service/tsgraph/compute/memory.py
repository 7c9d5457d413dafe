"""Refusing work that cannot fit in memory, before it starts."""

from pathlib import Path

import psutil

from tsgraph.errors import FitError

_CGROUP = Path("/sys/fs/cgroup")


def require_memory(needed: float, what: str, remedy: str = "Use a smaller input or a larger machine.") -> None:
    """Raise a `FitError` with both figures if `what` needs more bytes than this process can still get."""
    available = available_memory()
    if needed > available:
        raise FitError(
            f"{what[0].upper()}{what[1:]} needs about {needed / 1e9:.1f} GB of memory, "
            f"and {available / 1e9:.1f} GB is available. {remedy}"
        )


def available_memory() -> int:
    """The machine's available bytes, or fewer under a container's limit or a limit on the address space."""
    process = psutil.Process()
    used = process.memory_info()
    rooms = [psutil.virtual_memory().available]
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        if (_CGROUP / name).is_file() and (limit := (_CGROUP / name).read_text().strip()).isdecimal():
            rooms.append(int(limit) - used.rss)
    if hasattr(psutil, "RLIMIT_AS") and (space := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
        rooms.append(space - used.vms)
    return max(min(rooms), 0)


def fit_memory(nodes: int, edges: int, k: int, *, double: bool = False) -> float:
    """About how many bytes a fit needs beyond the graph: two forms of the matrix, and the solver's vectors."""
    factors = min(1.25 * k + 2, nodes)
    return (24 * edges + 4 * nodes * (3 * factors + 110)) * (1.6 if double else 1) + 400 * k * k

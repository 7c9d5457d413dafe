"""Saying why the first fit after an install is slow."""

from contextlib import AbstractContextManager

from numba.core.event import Event, Listener, install_listener

from tsgraph import progress


def reporting_compilation() -> AbstractContextManager[object]:
    """Report a stage whenever a kernel is compiled inside the block. One loaded from the cache reports nothing."""
    return install_listener("numba:compile", _Reporter())


class _Reporter(Listener):
    def on_start(self, event: Event) -> None:
        progress.report("compiling, on first use only")

    def on_end(self, event: Event) -> None:
        pass

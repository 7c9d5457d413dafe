"""Time and peak memory, stage by stage."""

import threading
import time
from collections import defaultdict
from typing import Self

import psutil


class Meter:
    """Watches a process and its children from a thread. Give `enter` to `progress.listening` to name the stages."""

    def __init__(self, process: psutil.Process | None = None) -> None:
        self.seconds: dict[str, float] = defaultdict(float)
        self.peaks: dict[str, float] = defaultdict(float)
        self.longest_silence = 0.0
        self._process, self._stage = process or psutil.Process(), "start"
        self._follow_children = process is not None
        self._stop, self._thread = threading.Event(), threading.Thread(target=self._watch)

    def enter(self, stage: str, _done: float = 0) -> None:
        now = time.perf_counter()
        self.seconds[self._stage] += now - self._since
        self.longest_silence = max(self.longest_silence, now - self._since)
        if stage != self._stage:
            self._sample()
        self._stage, self._since = stage, now

    @property
    def total(self) -> float:
        return sum(self.seconds.values())

    @property
    def peak(self) -> float:
        """In gigabytes, as are `peaks`."""
        return max(self.peaks.values())

    def __enter__(self) -> Self:
        self._since = time.perf_counter()
        self._thread.start()
        return self

    def __exit__(self, *_error: object) -> None:
        self.enter("end")
        self._stop.set()
        self._thread.join()

    def _watch(self) -> None:
        while not self._stop.wait(0.1 if self._follow_children else 0.02):
            self._sample()

    def _sample(self) -> None:
        try:
            family = [self._process, *(self._process.children(recursive=True) if self._follow_children else [])]
            used = sum(process.memory_info().rss for process in family) / 1e9
        except psutil.Error:
            return
        self.peaks[self._stage] = max(self.peaks[self._stage], used)

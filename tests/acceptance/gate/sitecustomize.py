"""Lets a test hold a real job at a known point, in any Python process that has this folder on its path.

While the file named by TEST_GATE exists, a job waits at each progress report whose stage contains that file's text. It
goes on reporting meanwhile, as a long computation would. Every stage reached is added to the file TEST_GATE.log.
With TEST_FIT_BYTES, each fit asks for that much memory, as one of a large graph would.
"""

import os
import time
from pathlib import Path

from tsgraph import progress

gate, report = Path(os.environ["TEST_GATE"]), progress.report


def is_closed(stage):
    try:
        return gate.read_text() in stage
    except FileNotFoundError:
        return False


def gated_report(stage, done=0.0):
    report(stage, done)
    with open(f"{gate}.log", "a") as log:
        print(stage, file=log)
    while is_closed(stage):
        time.sleep(0.02)
        report(stage, done)
    if stage == "fitting" and "TEST_FIT_BYTES" in os.environ:
        from tsgraph.compute.memory import require_memory

        require_memory(int(os.environ["TEST_FIT_BYTES"]), "this fit")


progress.report = gated_report

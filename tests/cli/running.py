"""Run the command line inside the test's process."""

import io
import json
import sys
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from unittest.mock import patch

from tsgraph.cli.app import main


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def tsgraph(*arguments, input=None, ok=True):
    """Run a command, and check that it succeeds (`ok=True`) or fails (`ok=False`); None checks neither."""
    out, err, code = io.StringIO(), io.StringIO(), 0
    stdin = io.TextIOWrapper(io.BytesIO((input or "").encode()), encoding="utf-8")
    with redirect_stdout(out), redirect_stderr(err), patch.object(sys, "stdin", stdin):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            code = stop.code or 0
    assert ok is None or ok == (code == 0), f"exit status {code}\n{out.getvalue()}{err.getvalue()}"
    return Outcome(code, out.getvalue(), err.getvalue())

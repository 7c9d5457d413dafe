"""The `tsgraph` command: its subcommands, and what a user sees when one goes wrong."""

import io
import logging
import sys
from typing import Annotated

import typer

from tsgraph import __version__
from tsgraph.cli import admin, demo, diagnose, fit, graph, job, output, simulate, sql, tree, worker
from tsgraph.errors import TsgraphError
from tsgraph.settings import hide_passwords

app = typer.Typer(
    name="tsgraph",
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
)

for commands in (demo, fit, diagnose, simulate, sql, worker):
    app.add_typer(commands.app)
for name, group in {"graph": graph, "tree": tree, "job": job, "admin": admin}.items():
    app.add_typer(group.app, name=name, no_args_is_help=True)


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        output.warn(hide_passwords(record.getMessage()))


def _print_version(asked: bool) -> None:
    if asked:
        output.say(f"tsgraph {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Find the hierarchy hidden in a large network.

    Start with `tsgraph demo`, or with your own file: `tsgraph fit edges.csv`.
    """


def main(arguments: list[str] | None = None) -> None:
    """Run a command and exit: with 0, 1 for an error, 2 for wrong usage, or 130 for Ctrl-C."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    logging.lastResort = _Warnings(logging.WARNING)
    try:
        app(arguments, prog_name="tsgraph")
    except TsgraphError as error:
        _fail(str(error))
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}." if error.filename else f"{error}.")
    except MemoryError:
        _fail("Out of memory. Use a smaller --k, a part of the graph (--k-core), or a larger machine.")
    finally:
        _flush_to_closed_pipe()


def _fail(message: str) -> None:
    output.note(f"Error: {hide_passwords(message)}")
    sys.exit(1)


def _flush_to_closed_pipe() -> None:
    """A reader that has left, as `head` does, is no error worth a message."""
    try:
        sys.stdout.flush()
    except BrokenPipeError:
        sys.stdout = io.StringIO()

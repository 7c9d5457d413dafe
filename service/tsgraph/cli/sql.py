"""The `sql` command."""

import csv
import itertools
import json
import shutil
import sys
from datetime import datetime
from tempfile import SpooledTemporaryFile
from typing import IO, TYPE_CHECKING, Annotated, Any

import typer

from tsgraph.cli import output
from tsgraph.cli.stores import opened_database
from tsgraph.errors import InputError
from tsgraph.spreadsheets import as_text

if TYPE_CHECKING:
    from tsgraph.store.query import Result

app = typer.Typer()

_TABLE_ROWS = 1000
_HELD_IN_MEMORY = 32 << 20


@app.command()
def sql(
    query: Annotated[str, typer.Argument(help="One SELECT, or - to read it from standard input.")],
    parameters: Annotated[
        list[str] | None, typer.Option("--param", "-p", metavar="NAME=VALUE", help="The value of :NAME in the query.")
    ] = None,
    timeout: Annotated[float, typer.Option(metavar="SECONDS", help="Stop the query after this long.")] = 30,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
    as_json: output.JsonFlag = False,
) -> None:
    """Query the stored graphs and results, read-only.

    Example: tsgraph sql "SELECT block, size, label FROM blocks WHERE fit_id = :fit" -p fit=1
    """
    from tsgraph.store.query import run_query, warn_of_absent_edges

    if as_csv and as_json:
        raise InputError("Give either --csv or --json, not both.")
    query = sys.stdin.read().removeprefix("\ufeff") if query == "-" else query
    values = dict(map(_parameter, parameters or []))
    # Rows are held back until the last has come, so that a query that fails half-way prints none.
    with SpooledTemporaryFile(_HELD_IN_MEMORY, "w+", encoding="utf-8", newline="") as held:
        with opened_database() as database, run_query(database, query, values, timeout) as result:
            warn_of_absent_edges(database, query)
            if not (as_csv or as_json):
                return _print_table(result)
            (_write_csv if as_csv else _write_json)(result, held)
        held.seek(0)
        output.json_printed = as_json
        shutil.copyfileobj(held, sys.stdout)


def _parameter(assignment: str) -> tuple[str, str]:
    name, equals, value = assignment.partition("=")
    if not equals:
        raise InputError(f"The parameter {assignment!r} has no value. Write --param NAME=VALUE.")
    return name.removeprefix(":"), value


def _print_table(result: "Result") -> None:
    rows = [dict(zip(result.columns, row, strict=True)) for row in itertools.islice(result.rows, _TABLE_ROWS + 1)]
    output.print_table(rows[:_TABLE_ROWS], result.columns)
    if len(rows) > _TABLE_ROWS:
        output.note(f"These are the first {_TABLE_ROWS:,} rows. Add --csv or --json for all of them.")


def _write_json(result: "Result", file: IO[str]) -> None:
    """A list of objects, one to a line."""
    encode = json.JSONEncoder(default=_spelt_out).encode
    file.write("[")
    for number, row in enumerate(result.rows):
        file.write((",\n " if number else "") + encode(dict(zip(result.columns, row, strict=True))))
    file.write("]\n")


def _write_csv(result: "Result", file: IO[str]) -> None:
    on_terminal = sys.stdout.isatty()

    def cell(value: Any) -> Any:
        if isinstance(value, str):
            return as_text(output.safe(value) if on_terminal else value)
        if isinstance(value, bool | dict | list):
            return json.dumps(value, ensure_ascii=on_terminal, default=_spelt_out)
        return _spelt_out(value) if isinstance(value, datetime) else value

    # With "\n" alone as the line ending, a carriage return inside a cell would go unquoted.
    writer = csv.writer(_UnixLines(file), lineterminator="\r\n")
    writer.writerows(map(cell, row) for row in itertools.chain([result.columns], result.rows))


class _UnixLines:
    """Takes the rows of a CSV writer, and ends each with a line feed only."""

    def __init__(self, file: IO[str]) -> None:
        self._file = file

    def write(self, row: str) -> None:
        self._file.write(row.removesuffix("\r\n") + "\n")


def _spelt_out(value: Any) -> str:
    return value.isoformat() if isinstance(value, datetime) else str(value)

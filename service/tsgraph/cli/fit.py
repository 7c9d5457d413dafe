"""`tsgraph fit`."""

import typer

from tsgraph.cli.flags import option_flags
from tsgraph.cli.outcomes import print_started
from tsgraph.cli.output import JsonFlag
from tsgraph.cli.starting import QueueFlag, SourceArgument, start_on_source
from tsgraph.cli.stores import opened
from tsgraph.estimate.options import FitOptions
from tsgraph.graphs.options import ReadOptions
from tsgraph.jobs.requests import JobOptions

app = typer.Typer()


@app.command()
@option_flags
def fit(
    source: SourceArgument,
    options: FitOptions,
    reading: ReadOptions,
    handling: JobOptions,
    queue: QueueFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Find a graph's blocks and their tree, and store them.

    Example: tsgraph fit edges.csv --nodes nodes.csv --text title
    """
    with opened() as (database, settings):
        job = start_on_source(database, settings, "fit", source, options, reading, handling, queue)
        print_started(database, settings, job, as_json)

"""`tsgraph worker`."""

from typing import Annotated

import typer

from tsgraph.cli.stores import opened

app = typer.Typer()


@app.command()
def worker(
    slots: Annotated[
        int,
        typer.Option(
            "--slots", "--concurrency", min=1, max=256, metavar="N", help="Jobs to run at once, sharing the cores."
        ),
    ] = 1,
) -> None:
    """Run queued jobs until stopped.

    Ctrl-C or SIGTERM hands the running jobs back to the queue.

    Example: tsgraph worker --slots 2
    """
    from tsgraph_workers.logs import log_to_stderr
    from tsgraph_workers.worker import Worker

    log_to_stderr()
    with opened() as (database, settings):
        Worker(database, settings, slots).run()

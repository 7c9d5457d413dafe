"""`tsgraph job`: follow and steer jobs."""

from typing import Annotated, Any

import typer

from tsgraph.cli import output
from tsgraph.cli.outcomes import print_outcome, print_started, warn_if_unattended
from tsgraph.cli.output import JsonFlag
from tsgraph.cli.stores import opened, opened_database
from tsgraph.jobs.requests import Status

app = typer.Typer(help="List, follow, cancel and retry jobs.")

JobId = Annotated[int, typer.Argument(metavar="JOB_ID", help="A job's id, as `tsgraph job list` shows it.")]

_LISTED = ("job_id", "kind", "status", "graph_id", "fit_id", "priority", "attempts", "created_at", "stage")


@app.command("list")
def list_(
    status: Annotated[Status | None, typer.Option(help="Only the jobs with this status.")] = None,
    limit: Annotated[int | None, typer.Option(min=1, max=10**9, metavar="N", help="Only the latest N.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """List the jobs, oldest first.

    Example: tsgraph job list --status running
    """
    from tsgraph.jobs.control import refresh
    from tsgraph.jobs.job import list_jobs

    with opened() as (database, settings):
        refresh(database, settings)
        rows = [job.to_json() for job in list_jobs(database, status, limit=limit)]
    if as_json:
        return output.print_json(rows)
    output.print_table([_in_words(row) for row in rows], _LISTED, empty=f"No {status} jobs." if status else "No jobs.")


@app.command()
def show(job_id: JobId, as_json: JsonFlag = False) -> None:
    """Show a job's state, parameters and child jobs.

    Example: tsgraph job show 1
    """
    from tsgraph.jobs.control import refresh
    from tsgraph.jobs.job import find_job, list_jobs

    with opened() as (database, settings):
        refresh(database, settings)
        job, children = find_job(database, job_id), list_jobs(database, parent_id=job_id)
    if as_json:
        return output.print_json(job.to_json() | {"children": [child.job_id for child in children]})
    fields = _in_words(job.to_json())
    shown = [name for name in fields if name in vars(job) or isinstance(fields[name], int)]
    output.print_fields({name: fields[name] for name in shown})
    if children:
        output.say("\nChild jobs:")
        output.print_table(
            [_in_words(child.to_json()) for child in children], ("job_id", "status", "attempts", "stage")
        )


@app.command()
def wait(
    job_id: JobId,
    timeout: Annotated[
        float | None, typer.Option(min=0, metavar="SECONDS", help="Stop waiting after this long. The job goes on.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Wait for a job to end, and show its result.

    The exit status is 0 only if the job has succeeded. Ctrl-C stops the waiting, not the job.

    Example: tsgraph job wait 1 --timeout 600
    """
    from tsgraph.jobs import control
    from tsgraph.jobs.job import find_job

    with opened() as (database, settings):
        warn_if_unattended(database, settings, find_job(database, job_id))
        with output.showing_progress():
            job = control.wait(database, settings, job_id, timeout)
        print_outcome(job, as_json)


@app.command()
def cancel(job_id: JobId, as_json: JsonFlag = False) -> None:
    """Cancel a queued or running job.

    Example: tsgraph job cancel 2
    """
    from tsgraph.jobs import control

    with opened_database() as database:
        job = control.cancel(database, job_id)
    if as_json:
        return output.print_json(job.to_json())
    output.say(f"Job {job_id} is cancelled.")


@app.command()
def retry(
    job_id: JobId,
    queue: Annotated[
        bool | None,
        typer.Option("--queue/--here", help="Leave it to the workers, or run it now. By default, as it ran before."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Start a failed or cancelled job again.

    Example: tsgraph job retry 2
    """
    from tsgraph.jobs import control

    with opened() as (database, settings):
        with output.showing_progress():
            job = control.retry(database, settings, job_id, queue)
        print_started(database, settings, job, as_json)


def _in_words(job: dict[str, Any]) -> dict[str, Any]:
    """Only a running job has a stage worth showing, and its progress goes beside it."""
    stage = f"{job['stage']} ({job['progress']:.0%})" if job["status"] == "running" else None
    return job | {"stage": stage, "progress": None}

"""The Python client of the service: what the command line does, as method calls."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

from tsgraph.errors import InputError
from tsgraph.jobs import control, sources
from tsgraph.jobs.job import Job, find_job, list_jobs, require_success
from tsgraph.jobs.requests import ON_A_FIT, JobOptions, Kind, QueryOptions, Status, options_model, request_on_graph
from tsgraph.keywords import take_reading
from tsgraph.settings import load_settings
from tsgraph.store.engine.schema import open_database
from tsgraph.store.query import run_query, warn_of_absent_edges
from tsgraph.store.records import catalog

if TYPE_CHECKING:
    from tsgraph.hierarchy import Hierarchy


def connect(url: str | None = None, *, broker_url: str | None = None) -> "Client":
    """Open the database at `url`; by default the one that the command line uses, which is made on first use."""
    return Client(url, broker_url=broker_url)


class Client:
    """Stored graphs, jobs and fits. Threads may share one. Close it, or use it in a `with` block."""

    def __init__(self, url: str | None = None, *, broker_url: str | None = None) -> None:
        self._settings = load_settings(url, broker_url)
        self._database = open_database(self._settings.database_url, self._settings.database_timeout)

    def add_graph(self, source: Any, /, name: str | None = None, **options: Any) -> dict[str, Any]:
        """Store a file, an in-memory graph or a URL's `query`, as `tsgraph graph add` does, and return its row."""
        reading, data = take_reading(options, QueryOptions)
        return sources.add_source(self._database, source, reading, name, QueryOptions.checked(**options), **data).row

    def fill_edges(self, graph: str | int) -> dict[str, Any]:
        """Put a large stored graph in the SQL relation `edges`, and return its row."""
        return sources.fill_edges(self._database, graph)

    def graphs(self) -> list[dict[str, Any]]:
        return catalog.list_graphs(self._database)

    def fits(self) -> list[dict[str, Any]]:
        return catalog.list_fits(self._database)

    def hierarchy(self, fit_id: int) -> "Hierarchy":
        """A stored fit, with its names and its latest diagnosis, bootstraps and expansions."""
        from tsgraph.hierarchy import Hierarchy
        from tsgraph.store.records.views import load_view

        return Hierarchy(load_view(self._database, fit_id, expansions=True))

    def submit(self, kind: Kind, subject: Any, /, **options: Any) -> Job:
        """Queue a job for the workers, and return at once.

        Args:
            kind: "fit", "diagnose", "bootstrap", or "expand" with the number of a `clade`.
            subject: For the last two, a fit's id. Otherwise a stored graph's name or id, or what `add_graph` takes.
            **options: The options of that command, such as `k=50`, `time_limit=600` or `idempotency_key="june"`.
        """
        return self._start(kind, subject, options, queue=True)

    def run(self, kind: Kind, subject: Any, /, **options: Any) -> Job:
        """As `submit`, but do the job in this process. Raises `JobError` unless it succeeds."""
        return require_success(self._start(kind, subject, options, queue=False))

    def job(self, job_id: int) -> Job:
        control.refresh(self._database, self._settings)
        return find_job(self._database, job_id)

    def jobs(self, status: Status | None = None) -> list[Job]:
        """The jobs, oldest first, without the children of bootstraps."""
        control.refresh(self._database, self._settings)
        return list_jobs(self._database, status)

    def wait(self, job_id: int, timeout: float | None = None) -> Job:
        """The job once it has succeeded. Raises `JobError` if it fails, is cancelled, or outlasts `timeout` seconds."""
        return require_success(control.wait(self._database, self._settings, job_id, timeout))

    def cancel(self, job_id: int) -> Job:
        return control.cancel(self._database, job_id)

    def retry(self, job_id: int, *, queue: bool | None = None) -> Job:
        """Start a failed or cancelled job again: in the queue, in this process, or by default as it ran before."""
        return control.retry(self._database, self._settings, job_id, queue)

    def sql(
        self, query: str, parameters: Mapping[str, Any] | None = None, *, timeout: float = 30
    ) -> list[dict[str, Any]]:
        """The rows of one read-only query, in which `:name` stands for a parameter."""
        warn_of_absent_edges(self._database, query)
        with run_query(self._database, query, parameters, timeout) as result:
            return [dict(zip(result.columns, row, strict=True)) for row in result.rows]

    def close(self) -> None:
        self._database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Client({self._database.location!r})"

    def _start(self, kind: Kind, subject: Any, keywords: dict[str, Any], *, queue: bool) -> Job:
        model = options_model(kind)
        given = {name: keywords.pop(name, None) for name in JobOptions.model_fields}
        handling = JobOptions.checked(**{name: value for name, value in given.items() if value is not None})
        if kind in ON_A_FIT:
            if not isinstance(subject, int):
                raise InputError(f"A job of kind {kind} needs a fit's id, not {subject!r}.")
            request = sources.request_on_fit(self._database, subject, model.checked(**keywords), queue=queue)
            return control.start(self._database, self._settings, request, handling, queue=queue)
        reading, data = take_reading(keywords, model, JobOptions)
        options = model.checked(**keywords)
        with sources.using_source(self._database, subject, reading, **data) as (row, graph, _):
            request = request_on_graph(kind, options, row)
            return control.start(self._database, self._settings, request, handling, queue=queue, graph=graph)

"""The view of a stored fit."""

from tsgraph.diagnose.results import Parametric, Support
from tsgraph.results.view import FitView
from tsgraph.store.engine.database import Database
from tsgraph.store.records.analyses import latest_bootstrap, latest_diagnosis
from tsgraph.store.records.catalog import fit_row
from tsgraph.store.records.fits import load_fit
from tsgraph.store.records.graphs import load_graph
from tsgraph.store.records.names import load_names


def load_view(database: Database, fit_id: int, *, edges: bool = True) -> FitView:
    """Read a fit with its graph, its names and its latest analyses. Leaving out the `edges` is quicker."""
    row = fit_row(database, fit_id)
    support, parametric = (latest_bootstrap(database, fit_id, kind) for kind in ("support", "parametric"))
    return FitView(
        graph=load_graph(database, row["graph_id"], edges=edges),
        fit=load_fit(database, fit_id),
        fit_id=fit_id,
        graph_id=row["graph_id"],
        graph_name=row["graph"],
        user_names=load_names(database, fit_id),
        support=support if isinstance(support, Support) else None,
        parametric=parametric if isinstance(parametric, Parametric) else None,
        diagnosis=latest_diagnosis(database, row["graph_id"]),
    )

"""Errors that a user can act on. Each message names the cause and the remedy."""


class TsgraphError(Exception):
    """Base of every error that tsgraph raises on purpose."""


class InputError(TsgraphError, ValueError):
    """A file, graph or option cannot be used as given."""


class FitError(TsgraphError):
    """The input is valid, but the computation cannot be done on it."""


class NotFoundError(TsgraphError, LookupError):
    """No stored graph, fit or job has that name or id."""


class StoreError(TsgraphError):
    """The database cannot be reached or used as it stands."""


class JobError(TsgraphError):
    """A job failed, was cancelled, or cannot make the change asked of it."""

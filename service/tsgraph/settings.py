"""Settings, read from the environment. Each field is the variable TSGRAPH_ followed by its name in capitals."""

import os
from pathlib import Path
from typing import Self

from platformdirs import user_data_path
from pydantic import Field, model_validator

from tsgraph.errors import InputError
from tsgraph.options import Options

DATABASE_TIMEOUT = 30

_PREFIX = "TSGRAPH_"


class Settings(Options):
    """Where the data lives, and how patient the service is."""

    home: Path = Field(description="The folder of the embedded database and broker.")
    database_url: str = Field(repr=False, description="The database; by default a SQLite file in the home folder.")
    broker_url: str = Field(repr=False, description="The broker; by default a SQLite file in the home folder.")
    queue: str = Field("tsgraph", pattern=r"^[\w.-]+$", description="The name of the broker's queue.")
    heartbeat: float = Field(1, gt=0, description="Seconds between a running job's signs of life, and between sweeps.")
    stale_after: float = Field(30, gt=0, description="Seconds of silence after which a job is given to another worker.")
    max_attempts: int = Field(3, ge=1, description="How often a job may lose its process before it fails.")
    database_timeout: float = Field(
        DATABASE_TIMEOUT, gt=0, le=86_400, description="Seconds to wait for a lock, or for a silent database server."
    )

    @model_validator(mode="after")
    def _silence_spans_several_beats(self) -> Self:
        if self.stale_after < 2 * self.heartbeat:
            raise ValueError("stale_after must be at least twice TSGRAPH_HEARTBEAT, or live jobs would be given away.")
        return self

    def environment(self) -> dict[str, str]:
        """The variables that give another process these settings."""
        return {_PREFIX + name.upper(): str(value) for name, value in self}


def load_settings(database_url: str | None = None, broker_url: str | None = None) -> Settings:
    """The settings of the environment, with either URL replaced if given. An empty variable counts as unset."""
    values = {name: value for name in Settings.model_fields if (value := os.environ.get(_PREFIX + name.upper()))}
    home = Path(values.get("home") or user_data_path("tsgraph", appauthor=False)).expanduser().absolute()
    values["home"] = str(home)
    values["database_url"] = database_url or values.get("database_url", f"sqlite:///{home / 'tsgraph.db'}")
    values["broker_url"] = broker_url or values.get("broker_url", f"sqla+sqlite:///{home / 'broker.db'}")
    try:
        return Settings.checked(**values)
    except InputError as error:
        name, _, cause = str(error).partition(" ")
        raise InputError(f"{_PREFIX}{name.upper()} {cause}") from None

"""The options of a diagnosis and of a bootstrap. Importing this does not load the numerical stack."""

from typing import Any, Literal

from pydantic import Field, model_validator

from tsgraph.graphs.options import Preparation
from tsgraph.options import Options

MAX_REPLICATES = 10_000

Matrix = Literal["normalized", "adjacency"]
Kind = Literal["support", "parametric"]
Mode = Literal["quick", "full"]


class DiagnoseOptions(Preparation):
    """Everything that decides a diagnosis, beside the graph."""

    matrix: Matrix = Field(
        "normalized", description="Split on the degree-normalised matrix, or on the raw adjacency matrix."
    )
    seed: int = Field(0, ge=0, lt=2**63, description="The same seed gives the same result.")


class BootstrapOptions(Options):
    """Everything that decides a bootstrap, beside the fit."""

    kind: Kind = Field(
        "support", description="support: how sure each branch and block is. parametric: whether the model fits."
    )
    replicates: int = Field(100, ge=2, le=MAX_REPLICATES, description="Number of graphs to draw.")
    mode: Mode = Field(
        "quick", description="quick holds the blocks fixed; full refits them, as --kind parametric does unless told."
    )
    seed: int = Field(0, ge=0, lt=2**63, description="The same seed gives the same result.")

    @model_validator(mode="before")
    @classmethod
    def _mode_follows_kind(cls, values: Any) -> Any:
        """The test of a tree has the right size only if its replicates misplace nodes as the fit did."""
        if isinstance(values, dict) and values.get("mode") is None:
            return values | {"mode": "full" if values.get("kind") == "parametric" else "quick"}
        return values

"""What is recorded with every result so that it can be reproduced."""

import platform
import sys
from typing import Any

from tsgraph.options import Options

_PACKAGES = ("tsgraph", "numpy", "scipy", "numba", "polars", "networkit", "igraph")


def provenance(options: Options, job_id: int | None) -> dict[str, Any]:
    """The columns that fits, diagnostics and bootstraps share. Versions are those of the packages in use."""
    loaded = {name: getattr(sys.modules.get(name), "__version__", None) for name in _PACKAGES}
    parameters = options.model_dump(mode="json")
    return {
        "parameters": parameters,
        "seed": parameters["seed"],
        "versions": {"python": platform.python_version()} | {name: v for name, v in loaded.items() if v},
        "job_id": job_id,
    }

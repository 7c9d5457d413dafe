"""The array types."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Dense = NDArray[Any]
"""Any shape and precision."""

Floats = NDArray[np.float64]
"""A vector."""

Matrix = NDArray[np.float64]
"""A small dense matrix, mostly k x k."""

Indices = NDArray[np.int64]

Blocks = NDArray[np.integer]
"""Each node's block."""

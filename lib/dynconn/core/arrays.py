"""The names that all numerics share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

PAIR = ("target", "source")
"""The axes of every matrix over pairs: element [i, j] is j acting on i."""


def plain(value: Any) -> Any:
    """An array of no dimensions as its number, so that one call's result can set the next's."""
    return value.item() if getattr(value, "ndim", None) == 0 else value

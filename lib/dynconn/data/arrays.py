"""The names that all numerics share."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

PAIR = ("target", "source")
"""The axes of every matrix over pairs: element [i, j] is j acting on i."""

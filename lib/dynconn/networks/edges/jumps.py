"""Pops and steps that reach many channels at once, and would pass for edges between them."""

import numpy as np
from numpy.typing import NDArray

from dynconn.core.arrays import Array
from dynconn.data.quality import JUMP

RINGING = 0.05
"""Seconds on either side of a jump that filters may have spread it over."""


def near_shared_jump(samples: Array, sfreq: float) -> NDArray[np.bool_]:
    """Which rows of `samples` (time, channel) lie near a jump in a quarter of the channels."""
    from scipy.ndimage import maximum_filter1d

    bends = np.abs(np.diff(samples, n=2, axis=0))
    usual = np.ma.median(np.ma.masked_invalid(bends), axis=0).filled(0)
    jumping = np.sum((bends > JUMP * usual) & (usual > 0), axis=1)
    shared = np.pad(jumping >= max(2, np.count_nonzero(usual) / 4), 1)
    return np.asarray(maximum_filter1d(shared, 2 * max(2, round(RINGING * sfreq)) + 1))

"""Pops and steps that reach many channels at once, and would pass for edges between them."""

from itertools import pairwise

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from dynconn.core.arrays import Array
from dynconn.core.notes import note
from dynconn.data.channels import listing
from dynconn.data.quality import JUMP, shared_size

SHIFT = np.repeat([1, -1], 4)
ISOLATED = 2.5
"""A smaller jump counts if it is this many times the size that 3 % of the samples reach."""
RINGING = 0.04
"""Seconds on either side of a jump that filters may have spread it over."""
DECAYS = np.geomspace(0.02, 2, 6)
"""Time constants in seconds, whose exponentials can add up to an amplifier's recovery."""


def without_jumps(recording: xr.DataArray) -> tuple[Array, NDArray[np.bool_]]:
    """The samples of a finite recording, less what shared jumps leave behind, and the jumps' rows.

    Between two jumps each channel loses its level, and whatever decays from the first of them.
    The jumps' own rows are bridged, and should not be regressed.
    """
    samples, sfreq = recording.to_numpy(), float(recording.attrs["sfreq"])
    near = _near_jump(samples, max(3, round(RINGING * sfreq)))
    if not near.any():
        return samples, near
    times = recording["time"].to_numpy()[runs(near).sum(axis=1) // 2]
    note(
        f"{recording.attrs.get('source', 'The recording')}: many channels jump at once near "
        f"{listing(f'{time:.2f}' for time in times)} s, as at a stimulus or an artefact. The test "
        "of edges leaves those moments out, and removes the offsets that follow them."
    )
    mended, pieces = np.zeros_like(samples), runs(~near)
    for first, last in pieces:
        rates = np.r_[0, 1 / DECAYS] if first else [0]
        shapes = np.exp(-np.outer(np.arange(last - first) / sfreq, rates))
        piece = samples[first:last]
        mended[first:last] = piece - shapes @ np.linalg.lstsq(shapes, piece, rcond=1e-6)[0]
    for (_, first), (last, _) in pairwise(pieces):
        mended[first - 1 : last + 1] = np.linspace(
            mended[first - 1], mended[last], last - first + 2
        )
    return mended, near


def runs(flags: NDArray[np.bool_]) -> NDArray[np.intp]:
    """The start and the stop of each run of true `flags`, shape (run, 2)."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def _near_jump(samples: Array, reach: int) -> NDArray[np.bool_]:
    """The rows within `reach` of a sharp bend, or of a shift in level amid noise."""
    from scipy.ndimage import convolve1d, maximum_filter1d

    bend = np.pad(shared_size(np.diff(samples, n=2, axis=0)), 1)  # the two ends have none
    shift = shared_size(convolve1d(samples, SHIFT, axis=0))
    jumps = bend > min(JUMP, ISOLATED * np.quantile(bend, 0.97))
    jumps |= shift > ISOLATED * np.quantile(shift, 0.97)
    return np.asarray(maximum_filter1d(jumps, 2 * reach + 1))

"""Spans that hold no signal although they hold numbers: blanked, held or interpolated ones.

Filling a span makes its channels start and stop together, which every method takes for coupling.
"""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from dynconn.core.arrays import Array
from dynconn.core.notes import note
from dynconn.data.channels import listing

Mask = NDArray[np.bool_]

STILL = 1e-3
"""A channel lies on a straight line where it bends by less than this share of its usual bend."""
SHORTEST_SHARED = (14, 0.01)
"""The samples and the seconds for which all channels must be still, to count as blanked."""
SHORTEST_ALONE = (50, 0.5)
"""The same for one channel while others move."""
_MOST_PROBES = 500


def with_gaps(data: xr.DataArray) -> xr.DataArray:
    """A recording or a panel with NaN where it was blanked, or bridged by `preprocess`."""
    if "bridged" in data.coords:
        data = data.where(~data["bridged"].astype(bool)).drop_vars("bridged")
    sfreq, samples = data.attrs["sfreq"], data.to_numpy().reshape(-1, data.shape[-1])
    if (blank := blanked(samples, sfreq)) is None:
        return data
    rows, columns = blank.any(axis=1), blank.any(axis=0)
    which = "all channels" if columns.all() else listing(data["channel"].to_numpy()[columns])
    note(
        f"{data.attrs.get('source', 'The data')}: {rows.sum() / sfreq:g} s of {which} are constant "
        f"or a straight line, first at {data['time'].values[rows.argmax() % data.shape[-2]]:g} s. "
        "They are taken as blanked, and read as a gap."
    )
    return data.copy(data=np.where(blank, np.nan, samples).reshape(data.shape))


def blanked(samples: Array, sfreq: float) -> Mask | None:
    """Which of `samples` (time, channel) were filled in; None if none were.

    One channel that sticks at its extreme is saturated instead, and a channel that is still as a
    rule, such as a spike train, has no blanks.
    """
    shared, alone = (max(n, round(time * sfreq)) for n, time in (SHORTEST_SHARED, SHORTEST_ALONE))
    step = (shared - 2) // 2
    if len(samples) < 2 * shared:
        return None
    probes = _bends(samples, step)
    level = _still_level(probes)
    calm, varying = ~(probes > level), np.flatnonzero(level > 0)
    together = len(varying) > 1 and calm[:, varying].all(axis=1).any()
    lasting = (calm[:-2] & calm[1:-1] & calm[2:]).sum(axis=0) >= (alone - 2) // step - 2
    suspects = varying if together else varying[lasting[varying]]
    if not len(suspects):
        return None
    still = {c: ~(_bends(samples[:, c], 1) > level[c]) for c in suspects}
    present = np.isfinite(samples[1:-1]).any(axis=1) if together else False
    everywhere = _runs(present & np.all(list(still.values()), axis=0), shared) if together else []
    blank = np.zeros(samples.shape, bool)
    for channel, flags in still.items():
        blank[:, channel] = _blanks(samples[:, channel], flags, everywhere, alone)
    return blank if blank.any() else None


def _bends(samples: Array, step: int) -> Array:
    """The size of the second difference at every `step`th sample."""
    return np.asarray(np.abs(samples[:-2:step] - 2 * samples[1:-1:step] + samples[2::step]))


def _still_level(bends: Array) -> Array:
    """For each column, the largest bend of a straight line, allowing for a fine digitiser."""
    ranked = np.sort(np.nan_to_num(bends[:: len(bends) // _MOST_PROBES + 1]), axis=0)
    usual = ranked[-1 - (ranked > 0).sum(axis=0) // 4, np.arange(bends.shape[1])]
    rounding = 2.1 * np.where(ranked > STILL * usual / 2, ranked, np.inf).min(axis=0)
    return np.asarray(np.where(rounding < usual / 20, rounding, STILL * usual))


def _runs(still: Mask, shortest: int) -> list[slice]:
    """The runs of at least `shortest` samples on a line. A bend spans three samples."""
    edges = np.flatnonzero(np.diff(still, prepend=False, append=False)).reshape(-1, 2)
    edges[:, 1] += 2
    return [slice(*edge) for edge in edges[edges[:, 1] - edges[:, 0] >= shortest]]


def _blanks(trace: Array, still: Mask, everywhere: list[slice], shortest: int) -> Mask:
    known, blank = np.isfinite(trace), np.zeros(len(trace), bool)
    rails = {np.fmin.reduce(trace), np.fmax.reduce(trace)} - {0.0}
    own = _runs(still & known[1:-1], shortest)
    own = [run for run in own if trace[run.start] not in rails and _is_abrupt(trace, run)]
    for run in everywhere + own:
        blank[run] = known[run] & (known[run].sum() >= SHORTEST_SHARED[0])
    live = known & ~blank
    lively = live[1:-1].any() and still[live[1:-1]].mean() < 0.2
    stretches = np.count_nonzero(np.diff(live, prepend=False) & live)
    return blank & (lively and live.sum() > SHORTEST_SHARED[0] * stretches)


def _is_abrupt(trace: Array, run: slice) -> bool:
    """Whether a still run begins or ends at once. A noiseless pulse fades into it."""
    before, after = trace[: run.start + 2][::-1], trace[run.stop - 2 :]
    sides = [_bends(side[:40], 1) for side in (before, after) if len(side) > 4]
    return any(bends[:2].max() > 0.05 * bends.max() > 0 for bends in sides)

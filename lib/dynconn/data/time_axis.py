"""Giving a labelled array an even time axis in seconds, and the rate that goes with it."""

import numpy as np
import xarray as xr

from dynconn.core.memory import require_memory
from dynconn.core.notes import note
from dynconn.data.clock import Clock, Run, checked_rate, clock_from_column, require_same_rate


def has_stamps(array: xr.DataArray) -> bool:
    """Whether the time coordinate holds times, as opposed to sample numbers."""
    if "time" not in array.coords or array["time"].size < 2:
        return False
    time = array["time"].values
    return time.dtype.kind in "mM" or (time.dtype.kind == "f" and time[1] - time[0] != 1)


def with_time_axis(array: xr.DataArray, sfreq: float | None, source: str) -> xr.DataArray:
    """`array` with a rate and a time coordinate that agree, even if it was thinned or cut."""
    time, stored = array["time"].values, array.attrs.get("sfreq")
    if stored is not None:
        stored = checked_rate(stored, source)
        even = time.dtype.kind == "f" and abs((time[-1] - time[0]) * stored + 1 - len(time)) < 0.5
        if even:
            require_same_rate(stored, sfreq, source)
            return array.assign_attrs(sfreq=stored)
    if has_stamps(array):
        clock = clock_from_column(time, "time (s)", sfreq, source)
        clock.remarks = clock.remarks if sfreq else []
        return on_clock(array, clock, source)
    if stored is not None:
        require_same_rate(stored, sfreq, source)
    rate = checked_rate(stored or sfreq, source)
    first = int(time[0]) if time.dtype.kind in "iuf" else 0
    return on_clock(array, Clock(rate, [Run(0, 0, len(time))], first / rate), source)


def on_clock(array: xr.DataArray, clock: Clock, source: str) -> xr.DataArray:
    """`array` with each sample at its time, and NaN between the clock's runs."""
    if len(clock.runs) > 1:
        size = 8 * array.size * clock.n_times / array.sizes["time"]
        require_memory(size, f"{source}: the data with their gaps", "Pass one stretch at a time.")
        taken = np.concatenate([run.position + np.arange(run.length) for run in clock.runs])
        array = array.assign_coords(time=taken).reindex(time=np.arange(clock.n_times))
    time = clock.origin + np.arange(clock.n_times) / clock.sfreq
    array = array.assign_coords(time=time).assign_attrs(sfreq=clock.sfreq)
    for remark in clock.remarks + clock.gap_remarks():
        note(f"{source}: {remark}")
    return array

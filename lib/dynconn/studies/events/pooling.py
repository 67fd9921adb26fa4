"""The panel of each set of events, pooled over sessions, in the form in which it is stored.

A stored panel is float32 (trial, time, channel), less each session's mean. With `align="all"` it
is *folded*: the shifted copies of an event share one longer row, on which the coordinate
`copy_starts` (trial, time) marks the first sample of each. `unfold` spells the copies out.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from dynconn.core.notes import note, warn
from dynconn.events.moments import Moments
from dynconn.events.panel import (
    SAME_EVENT,
    NoTrialsError,
    Samples,
    clean_trials,
    group_copies,
    keep_trials,
    split_runs,
)
from dynconn.events.screen import check_size
from dynconn.studies.events.channel_groups import Layout
from dynconn.studies.events.traces import Traces

OTHER_GAIN = 3.0
"""The ratio of two sessions' standard deviations that is put down to their units or amplifiers."""


def pooled_panels(
    traces: Traces,
    events: xr.Dataset,
    event_sets: Sequence[str],
    *,
    align: str = "peak",
    reject: float | None = None,
) -> Iterator[xr.DataArray]:
    """The stored panel of each of `event_sets`, from what `find_events` returned and kept.

    A set without a usable trial is left out with a warning.
    """
    layout, folded = Layout.of(events), align == "all" and "example_score" in events
    for key in event_sets:
        its_events = events.isel(event=events["set"] == layout.event_sets.index(key))
        try:
            yield pooled_panel(traces, its_events, layout.channels_on(key), reject, folded)
        except NoTrialsError as error:
            warn(str(error))


def pooled_panel(
    traces: Traces,
    events: xr.Dataset,
    channels: list[str],
    reject: float | None = None,
    folded: bool = False,
) -> xr.DataArray:
    """Around `events`, which are of one set. Its `time` starts `max_order` samples early."""
    event_set = str(events["event_set"].to_numpy()[events["set"][0].item()])
    name, (first, stop) = f"Aligned on {event_set}", events.attrs["span"]
    slack = int(SAME_EVENT * (stop - first)) if folded else 0
    offsets, sfreq = np.arange(first, stop + slack), events.attrs["sfreq"]
    rows = _rows(events, stop - first, slack)
    check_size(name, rows.sizes["trial"] * len(offsets) * len(channels))  # float32, copied once

    files, sample = events["file"].to_numpy(), rows["sample"].to_numpy()
    lengths = np.array([len(traces.samples(n, channels[0])) for n in range(len(files))])
    inside = (sample + first >= 0) & (sample + offsets[-1] < lengths[rows["session"]])
    rows = rows.isel(trial=keep_trials(inside, "reach beyond the recording", name))
    trials = _cut(traces, rows, offsets, channels, files)
    panel = xr.DataArray(
        trials,
        dims=("trial", "time", "channel"),
        coords={"time": offsets / sfreq, **rows.coords, "channel": channels},
        name="panel",
        attrs={"sfreq": sfreq, "slack": slack, "units": events.attrs["units"]},
    ).assign_attrs(source=name, event_set=event_set)
    if slack:
        starts = np.pad(rows["copies"].to_numpy(), [(0, 0), (0, stop - first - 1)])
        panel.coords["copy_starts"] = (("trial", "time"), starts)
    clean = clean_trials(trials, reject, name)
    return panel if clean.all() else panel.isel(trial=clean)


def unfold(stored: xr.DataArray, channels: Sequence[str] | None = None) -> xr.DataArray:
    """An ordinary panel of some channels of a stored one, with one trial for each copy."""
    stored = stored if channels is None else stored.sel(channel=list(channels))
    row, shift, n_times = _copies(stored)
    check_size(stored.attrs["source"], len(row) * n_times * stored.shape[2])
    windows = sliding_window_view(stored.to_numpy(), n_times, axis=1)
    return xr.DataArray(
        windows.swapaxes(2, 3)[row, shift].astype(float, order="C"),
        dims=stored.dims,
        coords={
            "time": stored["time"].to_numpy()[:n_times],
            "channel": stored["channel"].to_numpy(),
            "event": ("trial", stored["event"].to_numpy()[row]),
        },
        attrs=stored.attrs,
    )


def pair_moments(
    stored: xr.DataArray, pairs: Iterable[tuple[str, ...]], max_lag: int
) -> Iterator[Moments]:
    """The moments of each pair of channels of a stored panel, which is never unfolded."""
    row, shift, n_times = _copies(stored)
    by_channel = np.ascontiguousarray(stored.to_numpy().swapaxes(1, 2))
    column = {str(name): i for i, name in enumerate(stored["channel"].to_numpy())}
    for pair in pairs:
        rows = np.stack([by_channel[:, column[name]] for name in pair], axis=2)
        yield Moments.of(
            sliding_window_view(rows, n_times, 1).swapaxes(2, 3), max_lag, (row, shift)
        )


def _copies(stored: xr.DataArray) -> tuple[Samples, Samples, int]:
    """The row and the shift of each trial, and the trials' length."""
    n_times = stored.sizes["time"] - int(stored.attrs["slack"])
    if "copy_starts" not in stored.coords:
        return np.arange(len(stored)), np.zeros(len(stored), np.intp), n_times
    row, place = np.nonzero(stored["copy_starts"].to_numpy())
    return row, place, n_times


def _rows(events: xr.Dataset, n_times: int, slack: int) -> xr.Dataset:
    """Fold one set's events into rows, each with the `copies` up to `slack` samples after it."""
    session, sample = events["session"].to_numpy(), events["sample"].to_numpy()
    event = group_copies(sample, n_times, session)
    starts = split_runs(sample, np.diff(event, prepend=-1) != 0, slack + 1)
    row = np.cumsum(starts) - 1
    copies = np.zeros((starts.sum(), slack + 1), bool)
    copies[row, sample - sample[starts][row]] = True
    columns = {"session": session, "sample": sample, "event": event}
    return xr.Dataset(
        {"copies": (("trial", "shift"), copies)},
        {key: ("trial", values[starts]) for key, values in columns.items()},
    )


def _cut(
    traces: Traces, rows: xr.Dataset, offsets: Samples, channels: list[str], files: np.ndarray
) -> NDArray[np.float32]:
    """The samples (trial, time, channel) at these `offsets` from each row's event."""
    starts, sessions = rows["sample"].to_numpy() + offsets[0], rows["session"].to_numpy()
    trials = np.empty((len(starts), len(offsets), len(channels)), np.float32)
    for session in np.unique(sessions):
        gains, its = _gains(traces, session, channels, files), sessions == session
        for column, channel in enumerate(channels):
            windows = sliding_window_view(traces.samples(session, channel), len(offsets))
            trials[its, :, column] = windows[starts[its]] * gains[column]
    return trials


def _gains(
    traces: Traces, session: int, channels: list[str], files: np.ndarray
) -> NDArray[np.float32]:
    """What brings a session's channels to the first one's scale, if it has another unit or gain.

    Otherwise the larger session alone would decide the fit.
    """
    first, own = (np.array([traces.spread(n, name) for name in channels]) for n in (0, session))
    with np.errstate(divide="ignore", invalid="ignore"):
        gain = np.nan_to_num(first / own, nan=1, posinf=1)
    gain[gain == 0] = 1
    if np.abs(np.log(gain)).max() < np.log(OTHER_GAIN):
        return np.ones(len(channels), np.float32)
    note(
        f"{files[session]}: its channels differ in size from those of {files[0]} by over "
        f"{OTHER_GAIN:g} times, as in another unit. They were scaled to match."
    )
    return gain.astype(np.float32)

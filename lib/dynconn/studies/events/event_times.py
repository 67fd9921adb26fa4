"""The events of a dataset: detected on each channel in turn, or read from tables or annotations."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from dynconn.core.errors import InputError
from dynconn.core.notes import note, noted, warn
from dynconn.data.quality import flat_channels, saturated_channels
from dynconn.events.detect import NoEventsError, band_score, detect_events
from dynconn.io.source import EPOCH
from dynconn.io.tables import read_event_times
from dynconn.studies.channels import Wanted
from dynconn.studies.events.channel_groups import GIVEN, Layout
from dynconn.studies.events.sessions import Sessions

Samples = NDArray[np.intp]

EXAMPLE_CYCLES = 600
"""The length of the stretch that illustrates the detection, in cycles of the band's centre."""


@noted
def find_events(
    sessions: Sessions,
    *,
    channels: Wanted | None = None,
    regions: Mapping[str, Wanted] | None = None,
    detect_on: Wanted | None = None,
    times: Sequence[str | Path] | None = None,
    annotation: str | None = None,
    band: tuple[float, float] | None = None,
    **detection: Any,
) -> xr.Dataset:
    """One set of events for each detection channel, or one in all if their times are given.

    Returns each event's `set` (a position in `event_set`), `session` and `sample`; the usable
    channels and their `region`; and, after a detection, a short example of it.
    """
    chosen = sessions.choose(channels, regions)
    detectors = sessions.detectors(chosen, detect_on) if band else []
    needed = list(dict.fromkeys([*chosen, *detectors]))
    found: list[dict[str, Samples | NoEventsError]] = []
    flat: set[str] = set()
    for session in range(len(sessions.sources)):
        given = {} if band else {GIVEN: given_events(sessions, session, times, annotation)}
        detected, dead = _scan(sessions, session, needed, detectors, band=band, **detection)
        found.append({**given, **detected})
        flat.update(dead)
    usable = {name: region for name, region in chosen.items() if name not in flat}
    require_channels(sessions, usable, regions)

    outcomes = [
        (name, session, results[name])
        for name in detectors or [GIVEN]
        for session, results in enumerate(found)
        if name not in flat
    ]
    reasons = [str(result) for *_, result in outcomes if isinstance(result, NoEventsError)]
    hits = [(name, n, result) for name, n, result in outcomes if isinstance(result, np.ndarray)]
    if not hits:
        raise InputError(" ".join(reasons[:3]) or f"{sessions.name}: `detect_on` is flat.")
    for reason in reasons:
        warn(reason)
    event_sets = list(dict.fromkeys(name for name, *_ in hits))
    rows = np.array(
        [(event_sets.index(name), n, at) for name, n, samples in hits for at in samples]
    )
    events = xr.Dataset(
        {key: ("event", rows[:, i]) for i, key in enumerate(("set", "session", "sample"))},
        coords={
            "event_set": event_sets,
            "channel": list(usable),
            "region": ("channel", list(usable.values())),
            "file": [source.path.name for source in sessions.sources],
            "duration": ("file", [source.duration for source in sessions.sources]),
        },
        attrs={"sfreq": sessions.sfreq},
    )
    return _with_example(events, sessions, band, detection.get("filter_order")) if band else events


def given_events(
    sessions: Sessions, session: int, times: Sequence[str | Path] | None, annotation: str | None
) -> Samples:
    """The samples of one session's events, from its table, its annotations or its epochs."""
    source = sessions.sources[session]
    if times:
        name = Path(times[session]).name
        seconds = read_event_times(times[session], source.sfreq, label=annotation)
        source.warn_of_own_clock(float(np.median(seconds)), f"the times in {name} are")
    elif annotation or source.epoch_starts:
        name, seconds = source.path.name, source.annotation_times(annotation or EPOCH)
    else:
        raise InputError("Give a `band` to detect events in, or their `times` or `annotation`.")
    if np.sum((seconds >= 0) & (seconds <= source.duration)) <= len(seconds) / 2:
        raise InputError(
            f"{name}: most event times lie outside {source.path.name}, which lasts "
            f"{source.duration:g} s. Give them in seconds from its first sample."
        )
    samples = np.unique(np.rint(seconds * sessions.sfreq).astype(np.intp))
    if repeats := len(seconds) - len(samples):
        note(f"{name}: dropped {repeats} events that fall on the same sample as another.")
    return samples


def require_channels(
    sessions: Sessions, usable: Mapping[str, str], regions: Mapping[str, Wanted] | None
) -> None:
    """Refuse a dataset, or one of its regions, that is left without a channel."""
    for region in regions or [""]:
        if region not in usable.values():
            where = f" in {region}" if region else ""
            raise InputError(f"{sessions.name}: no usable channel is left{where}. Choose others.")


def events_table(events: xr.Dataset) -> pd.DataFrame:
    """One row for each event: what it was found on, in which file, and when."""
    return pd.DataFrame(
        {
            "aligned_on": np.array(Layout.of(events).event_sets)[events["set"]],
            "file": events["file"].to_numpy()[events["session"]],
            "session": events["session"],
            "sample": events["sample"],
            "time": events["sample"] / events.attrs["sfreq"],
        }
    )


def _scan(
    sessions: Sessions, session: int, channels: list[str], detectors: list[str], **detection: Any
) -> tuple[dict[str, Samples | NoEventsError], list[str]]:
    """Read a session once: each detection channel's events or why it has none, and what is flat."""
    name = sessions.sources[session].path.name
    found: dict[str, Samples | NoEventsError] = {}
    dead: list[str] = []
    stuck: dict[str, int] = {}
    for recording in sessions.read(session, channels):
        dead += flat_channels(recording)
        stuck |= saturated_channels(recording)
        here = [channel for channel in detectors if channel in recording["channel"]]
        recording = sessions.at_rate(recording) if here else recording
        for channel in here:
            try:
                found[channel] = detect_events(recording, channel, **detection)
            except NoEventsError as error:
                found[channel] = NoEventsError(str(error))  # its traceback would hold the samples
    if dead:
        note(f"{name}: dropped the constant channels {', '.join(dead)}.")
    if stuck:
        counts = ", ".join(f"{channel} ({count:,} samples)" for channel, count in stuck.items())
        warn(f"{name}: kept the saturated channels {counts}. A clipped event is not linear.")
    return found, dead


def _with_example(
    events: xr.Dataset, sessions: Sessions, band: tuple[float, float], filter_order: int | None
) -> xr.Dataset:
    """Add the signal and its score around the middle event of the first detection channel."""
    session = int(events["session"][0])
    samples = events["sample"].to_numpy()[(events["set"] == 0) & (events["session"] == session)]
    (recording,) = sessions.read(session, Layout.of(events).event_sets[:1])
    trace = sessions.at_rate(recording).isel(channel=0)
    middle, half = samples[len(samples) // 2], round(EXAMPLE_CYCLES * sessions.sfreq / sum(band))
    shown = np.arange(max(0, middle - half), min(len(trace), middle + half))
    return events.assign(
        example_signal=("example_time", trace.to_numpy()[shown]),
        example_score=("example_time", band_score(trace, band, filter_order)[shown]),
        example_event=("example_time", np.isin(shown, samples)),
    ).assign_coords(example_time=shown / sessions.sfreq)

"""The events of a dataset: detected on each channel in turn, or read from tables or annotations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from dynconn.core.arrays import Array
from dynconn.core.errors import InputError
from dynconn.core.notes import note, noted, warn
from dynconn.data.channels import listing
from dynconn.events.detect import NoEventsError, scored_events
from dynconn.events.panel import Samples
from dynconn.io.event_times import read_event_times
from dynconn.io.source import EPOCH
from dynconn.studies.channels import Wanted
from dynconn.studies.events.channel_groups import GIVEN, Layout
from dynconn.studies.events.sessions import Sessions
from dynconn.studies.events.traces import Traces

EXAMPLE_CYCLES = 600
"""The length of the stretch that illustrates the detection, in cycles of the band's centre."""


@dataclass
class _Scan:
    """What the one pass over the sessions finds."""

    samples: dict[tuple[str, int], Samples] = field(default_factory=dict)
    """The events of each set and session."""
    reasons: dict[tuple[str, int], str] = field(default_factory=dict)
    """Why a detection channel has none in a session."""
    examples: dict[str, xr.Dataset] = field(default_factory=dict)
    flat: set[str] = field(default_factory=set)

    def detect(self, session: int, trace: xr.DataArray, **detection: Any) -> None:
        channel = trace["channel"].item()
        try:
            samples, score = scored_events(trace, **detection)
        except NoEventsError as error:
            self.reasons[channel, session] = str(error)
            return
        self.samples[channel, session] = samples
        if channel not in self.examples:
            self.examples[channel] = _example(trace, score, samples, detection["band"])

    def events(self, event_sets: list[str], sessions: Sessions) -> xr.Dataset:
        """The events of those of `event_sets` that have any, in that order."""
        alive = [name for name in event_sets if name not in self.flat]
        keys = list(product(alive, range(len(sessions.sources))))
        reasons = [self.reasons[key] for key in keys if key in self.reasons]
        if not (hits := [key for key in keys if key in self.samples]):
            raise InputError(" ".join(reasons[:3]) or f"{sessions.name}: `detect_on` is flat.")
        for reason in reasons:
            warn(reason)
        names = list(dict.fromkeys(name for name, _ in hits))
        rows = np.array([(names.index(k), n, at) for k, n in hits for at in self.samples[k, n]])
        columns = {key: ("event", rows[:, i]) for i, key in enumerate(("set", "session", "sample"))}
        return xr.Dataset(columns, {"event_set": names}).assign(self.examples.get(names[0], {}))


@noted
def find_events(
    sessions: Sessions,
    traces: Traces,
    *,
    window: tuple[float, float] | None,
    max_order: int,
    channels: Wanted | None = None,
    regions: Mapping[str, Wanted] | None = None,
    detect_on: Wanted | None = None,
    times: Sequence[str | Path] | None = None,
    annotation: str | None = None,
    time_column: str | None = None,
    band: tuple[float, float] | None = None,
    **detection: Any,
) -> xr.Dataset:
    """One set of events for each detection channel, or one in all if their times are given.

    This is the study's one reading of its sessions: later steps take the channels from `traces`.
    Returns each event's `set` (a position in `event_set`), `session` and `sample`; the usable
    channels and their `region`; a trial's `span` in samples; and an example of any detection.
    """
    chosen = sessions.choose(channels, regions)
    detectors = sessions.detectors(chosen, detect_on) if band else []
    span, scan = sessions.span(window, max_order), _Scan()
    for session in range(len(sessions.sources)):
        if not band:
            scan.samples[GIVEN, session] = given_events(
                sessions, session, times, annotation, time_column
            )
        for recording in sessions.read(session, [*chosen, *detectors], scan.flat):
            traces.put(session, recording)
            for channel in recording.indexes["channel"].intersection(detectors):
                scan.detect(session, recording.sel(channel=channel), band=band, **detection)
    usable = {name: region for name, region in chosen.items() if name not in scan.flat}
    require_channels(sessions, usable, regions)
    events = scan.events(detectors or [GIVEN], sessions).assign_coords(
        channel=list(usable),
        region=("channel", list(usable.values())),
        file=[source.path.name for source in sessions.sources],
        duration=("file", [source.duration for source in sessions.sources]),
    )
    return events.assign_attrs(sfreq=sessions.sfreq, span=span, units=sessions.sources[0].units)


def given_events(
    sessions: Sessions,
    session: int,
    times: Sequence[str | Path] | None,
    annotation: str | None,
    time_column: str | None,
) -> Samples:
    """The samples of one session's events, from its table, its annotations or its epochs."""
    source = sessions.sources[session]
    seconds: Array
    if times:
        name = Path(times[session]).name
        seconds = read_event_times(
            times[session], label=annotation, column=time_column, recording=source
        )
        source.warn_of_own_clock(float(np.median(seconds)), f"the times in {name} are")
    elif annotation or source.epoch_starts:
        name, seconds = source.path.name, source.annotation_times(annotation or EPOCH)
        if not annotation and len(kinds := dict.fromkeys(source.epoch_labels)) > 1:
            warn(
                f"{name}: epochs of several conditions are pooled ({listing(kinds)}), and the "
                "shuffle test takes their difference for a link. Choose one with `annotation`."
            )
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


def _example(
    trace: xr.DataArray, score: Array, samples: Samples, band: tuple[float, float]
) -> xr.Dataset:
    """The signal and its score around the middle one of a channel's events."""
    sfreq = trace.attrs["sfreq"]
    middle, half = samples[len(samples) // 2], round(EXAMPLE_CYCLES * sfreq / sum(band))
    shown = np.arange(max(0, middle - half), min(len(trace), middle + half))
    parts = {"signal": trace.values[shown], "score": score[shown], "event": np.isin(shown, samples)}
    example = {f"example_{key}": ("example_time", values) for key, values in parts.items()}
    return xr.Dataset(example, {"example_time": shown / sfreq})

"""A patient's seizures, read, preprocessed and laid on one time axis with onset at 0."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from dynconn.core.errors import InputError
from dynconn.core.notes import note, noted
from dynconn.data.channels import listing
from dynconn.data.containers import as_recording
from dynconn.data.montages import Grid, Reference, bipolar_pairs, rereference
from dynconn.data.preprocess import MARGIN, Line, preprocess
from dynconn.data.quality import copied_channels
from dynconn.io.event_times import time_in
from dynconn.io.recordings import open_recording
from dynconn.io.source import Source
from dynconn.studies.channels import Wanted, chosen_channels

GAP_MARGIN = 0.1
"""Seconds on either side of a gap that are left out with it, since the resampler reaches there."""
MOSTLY_MISSING = 0.2
"""A channel that alone lacks this share of the samples is dropped, so that the others are kept."""
WIDE_BAND, READ_AT = 25, 10
"""A file this many times faster than the analysis is brought to that many as it is read."""


@dataclass(frozen=True)
class Seizure:
    """An opened recording, and the onset in seconds from its first sample."""

    source: Source
    onset: float

    @classmethod
    def at(cls, source: Source, onset: float | str) -> "Seizure":
        """With the onset given as an annotation's text, a clock time or in seconds."""
        if isinstance(onset, str):
            return cls(source, time_in(source, onset))
        source.warn_of_own_clock(onset, "`onset` is")
        return cls(source, onset)

    def reaches(self, span: Sequence[float]) -> bool:
        """Whether the file holds any of `span`."""
        return span[0] < self.source.duration - self.onset and span[1] > -self.onset

    def read(self, names: list[str], span: Sequence[float], sfreq: float) -> xr.DataArray:
        """What the file holds of `span` and the filters' margin, for an analysis at `sfreq` Hz."""
        source = self.source.for_channels(names)
        if source.sfreq > WIDE_BAND * sfreq:
            source = source.at_rate(READ_AT * sfreq)
        low, high = np.add(self.covered((span[0] - MARGIN, span[1] + MARGIN)), self.onset)
        return as_recording(source.read(names, low, min(high, source.duration)))

    def covered(self, window: Sequence[float], segment: float = 0) -> tuple[float, float]:
        """The part of `window` that the file holds. Less than one `segment` is an error."""
        first, last = -self.onset, self.source.duration - self.onset
        low, high = max(window[0], first), min(window[1], last)
        if high <= low or high - low < segment - 1 / self.source.sfreq:
            raise InputError(
                f"{self.source.path.name}: with onset at {self.onset:g} s it runs from "
                f"{first + 0:g} to {last:g} s, which holds no segment of the window from "
                f"{window[0]:g} to {window[1]:g} s. Check `onset`, `sfreq` and `window`."
            )
        return low, high


def open_seizures(entries: Sequence[Mapping[str, Any]], paths: Sequence[str]) -> list[Seizure]:
    """The seizures of a config's `recordings`, whose files are at `paths`."""
    return [
        Seizure.at(open_recording(path, sfreq=of["sfreq"], variable=of["variable"]), of["onset"])
        for of, path in zip(entries, paths, strict=True)
    ]


def network_channels(
    sources: Sequence[Source], channels: Wanted | None, exclude: Wanted
) -> list[list[str]]:
    """`chosen_channels`, once they are known to make one network."""
    chosen = chosen_channels(sources, channels, exclude)
    for source, names in zip(sources, chosen, strict=True):
        if len(names) < 2:
            raise InputError(
                f"{source.path.name}: {len(names)} channel(s) are left, and a network needs "
                "at least 2. Check `channels` and `exclude`."
            )
        if not set(names) & set(chosen[0]):
            raise InputError(
                f"{source.path.name} ({listing(names, 4)}) and {sources[0].path.name} "
                f"({listing(chosen[0], 4)}) have no channel name in common. Rename the channels, "
                "or list the files as separate patients."
            )
    return chosen


@noted
def align_seizures(
    seizures: Sequence[Seizure],
    window: Sequence[float] = (-10, 10),
    *,
    channels: Wanted | None = None,
    exclude: Wanted = (),
    context: float = 0.0,
    resample: float | None = 200,
    line: Line = "auto",
    reference: Reference = "average",
    grid: Grid = None,
) -> xr.Dataset:
    """`signal` (seizure, time, channel) over `window` and `context` seconds before it.

    It is NaN wherever a seizure has no samples. More is read than is kept, so the filters' edges
    fall outside, unless the file itself ends there. Seizures count from 1. `contacts` (channel,
    pole) names what each channel was recorded from, and `position` (contact, axis) lists the files'
    channels in order, with their place where it is known.
    """
    sources = [seizure.source for seizure in seizures]
    chosen = network_channels(sources, channels, exclude)
    sfreq = common_rate(sources, chosen, resample)
    if resample and sfreq < resample / 1.01:
        note(f"Networks are fitted at {sfreq:g} Hz, the slowest recording's rate.")
    span = (window[0] - context, window[1])
    parts = []
    for seizure, names in zip(seizures, chosen, strict=True):
        seizure.covered(window)
        clean = _cleaned(seizure.read(names, span, sfreq), sfreq, line)
        clean = rereference(clean, reference, grid, seizure.source.channels)
        parts.append(_on_ticks(clean, seizure.onset, span))

    names = _matched(sources, [part["channel"].to_numpy().tolist() for part in parts])
    signal = xr.concat([part.reindex(channel=names) for part in parts], "seizure", join="outer")
    ticks = np.arange(int(signal["time"].min()), int(signal["time"].max()) + 1)
    signal = signal.reindex(time=ticks).assign_coords(time=ticks / sfreq).drop_attrs()
    return xr.Dataset(
        {"signal": signal, **_electrodes(sources, names, reference, grid)},
        coords={
            "seizure": 1 + np.arange(len(parts)),
            "file": ("seizure", [source.path.name for source in sources]),
            "onset": ("seizure", [float(seizure.onset) for seizure in seizures]),
        },
        attrs={"sfreq": float(sfreq), "units": sources[0].units},
    )


def align_beyond(
    periods: Mapping[str, Sequence[float]],
    paths: Sequence[str],
    *,
    recordings: Sequence[Mapping[str, Any]],
    window: Sequence[float],
    context: float,
    channels: Wanted | None = None,
    exclude: Wanted = (),
    **options: Any,
) -> dict[str, xr.Dataset]:
    """`align_seizures` for each period that reaches beyond what is read for `window`."""
    low, high = window[0] - context, window[1]
    outside = {name: span for name, span in periods.items() if span[0] < low or span[1] > high}
    if not outside:
        return {}
    seizures = open_seizures(recordings, paths)
    sources = [seizure.source for seizure in seizures]
    # Only some files may reach a period, but its channels and its rate must be those of all.
    chosen = chosen_channels(sources, channels, exclude)
    options["resample"] = common_rate(sources, chosen, options.get("resample", 200))
    aligned = {}
    for name, span in outside.items():
        if reaching := [seizure for seizure in seizures if seizure.reaches(span)]:
            held = {channel for seizure in reaching for channel in seizure.source.channels}
            wanted = [channel for channel in _union(chosen) if channel in held]
            # Channels that are named are taken even from a file that marks them as bad.
            named, others = wanted if channels else None, list(held - set(wanted))
            aligned[name] = align_seizures(
                reaching, span, channels=named, exclude=others, **options
            )
    return aligned


def segment_rows(aligned: xr.Dataset, start: float, segment: float) -> slice | None:
    """Where a segment lies on the time axis, or None if it reaches beyond every seizure."""
    sfreq = aligned.attrs["sfreq"]
    first = round(start * sfreq) - round(float(aligned["time"][0]) * sfreq)
    last = first + int(segment * sfreq + 1e-6)
    return slice(first, last) if first >= 0 and last <= aligned.sizes["time"] else None


def common_rate(
    sources: Sequence[Source], chosen: list[list[str]], resample: float | None
) -> float:
    """The rate of the analysis: `resample`, unless some source's `chosen` channels are slower."""
    rates = (
        source.for_channels(names).sfreq for source, names in zip(sources, chosen, strict=True)
    )
    return min(resample or np.inf, *rates)


def _cleaned(raw: xr.DataArray, sfreq: float, line: Line) -> xr.DataArray:
    """`preprocess` with no reference, no copies or patchy channels, and its gaps open."""
    from scipy.ndimage import maximum_filter1d

    source, missing = raw.attrs["source"], np.isnan(raw.to_numpy())
    alone = missing[~missing.all(axis=1)].sum(axis=0) > MOSTLY_MISSING * len(missing)
    if alone.any():
        patchy = raw["channel"].to_numpy()[alone]
        raw = raw.isel(channel=~alone)
        note(f"{source}: dropped for their many missing samples: {listing(patchy)}.")
    if copies := copied_channels(raw):
        raw = raw.drop_sel(channel=list(copies))
        listed = listing(f"{copy} (a copy of {first})" for copy, first in copies.items())
        note(f"{source}: dropped {listed}.")
    clean = preprocess(raw, sfreq=sfreq, line=line, reference=None)
    clean = clean.drop_vars(["bridged", "filled"], errors="ignore")
    gaps = missing[:, ~alone].any(axis=1)
    if gaps.any():
        near = maximum_filter1d(gaps, 2 * round(GAP_MARGIN * raw.attrs["sfreq"]) + 1)
        clean[np.interp(clean["time"], raw["time"], near) > 0] = np.nan
        note(f"{source}: segments that touch a gap are left out.")
    return clean


def _matched(sources: Sequence[Source], channels: list[list[str]]) -> list[str]:
    """All the sources' `channels` in one order, with a note on each source that differs."""
    names = _union(channels)
    for source, own in zip(sources, channels, strict=True):
        if absent := [name for name in names if name not in own]:
            text = f"lacks {listing(absent)}; their pairs rest on the other seizures"
            note(f"{source.path.name}: {text}.")
        if own != [name for name in names if name in own]:
            note(f"{source.path.name}: its channels are in another order; matched by name.")
    return names


def _on_ticks(clean: xr.DataArray, onset: float, span: tuple[float, float]) -> xr.DataArray:
    """The samples inside `span`, with time counted in samples from the one nearest to onset."""
    sfreq = clean.attrs["sfreq"]
    ticks = round((float(clean["time"][0]) - onset) * sfreq) + np.arange(clean.sizes["time"])
    inside = (ticks >= span[0] * sfreq - 1) & (ticks < span[1] * sfreq + 1)
    return clean.assign_coords(time=ticks).isel(time=inside)


def _electrodes(
    sources: Sequence[Source], names: list[str], reference: Reference, grid: Grid
) -> dict[str, xr.DataArray]:
    contacts = _union(source.channels for source in sources)
    poles = {name: (name, name) for name in names}
    if reference == "bipolar":
        poles = bipolar_pairs(contacts, grid)
    position = np.full((len(contacts), 3), np.nan)
    if known := [source.positions for source in sources if source.positions is not None]:
        position = known[0].reindex(index=contacts, columns=list("xyz")).to_numpy(float)
    return {
        "contacts": xr.DataArray([list(poles[name]) for name in names], dims=("channel", "pole")),
        "position": xr.DataArray(position, {"contact": contacts, "axis": list("xyz")}),
    }


def _union(lists: Iterable[list[str]]) -> list[str]:
    return list(dict.fromkeys(name for names in lists for name in names))

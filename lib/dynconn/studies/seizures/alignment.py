"""A patient's seizures, read, preprocessed and laid on one time axis with onset at 0."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from dynconn.core.errors import InputError
from dynconn.core.notes import note, noted
from dynconn.data.channels import listing
from dynconn.data.preprocess import (
    MARGIN,
    Line,
    Reference,
    bipolar_pairs,
    preprocess,
    reopen_gaps,
    rereference,
)
from dynconn.data.quality import copied_channels
from dynconn.io.source import Source
from dynconn.studies.channels import Wanted, chosen_channels

GAP_MARGIN = 0.1
"""Seconds on either side of a gap that are left out with it, since the resampler reaches there."""
MOSTLY_MISSING = 0.2
"""A channel that alone lacks this share of the samples is dropped, so that the others are kept."""


@dataclass(frozen=True)
class Seizure:
    """An opened recording, and the onset in seconds from its first sample."""

    source: Source
    onset: float

    @classmethod
    def at(cls, source: Source, onset: float | str) -> "Seizure":
        """With the onset given as an annotation's text or in seconds."""
        if isinstance(onset, str):
            return cls(source, source.annotation_time(onset))
        source.warn_of_own_clock(onset, "`onset` is")
        return cls(source, onset)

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
) -> xr.Dataset:
    """`signal` (seizure, time, channel) over `window` and `context` seconds before it.

    It is NaN wherever a seizure has no samples. More is read than is kept, so the filters' edges
    fall outside, unless the file itself ends there. Seizures count from 1. `contacts` (channel,
    pole) names what each channel was recorded from, and `position` (contact, axis) lists the files'
    channels in order, with their place where it is known.
    """
    sources = [seizure.source for seizure in seizures]
    sfreq = min(resample or np.inf, *(source.sfreq for source in sources))
    if resample and sfreq < resample / 1.01:
        note(f"Networks are fitted at {sfreq:g} Hz, the slowest recording's rate.")
    span = (window[0] - context, window[1])
    parts = []
    for seizure, names in zip(seizures, network_channels(sources, channels, exclude), strict=True):
        seizure.covered(window)
        low, high = np.add(seizure.covered((span[0] - MARGIN, span[1] + MARGIN)), seizure.onset)
        raw = seizure.source.read(names, low, high)
        parts.append(_on_ticks(_cleaned(raw, sfreq, line, reference), seizure.onset, span))

    names = _matched(sources, [part["channel"].to_numpy().tolist() for part in parts])
    signal = xr.concat([part.reindex(channel=names) for part in parts], "seizure", join="outer")
    ticks = np.arange(int(signal["time"].min()), int(signal["time"].max()) + 1)
    signal = signal.reindex(time=ticks).assign_coords(time=ticks / sfreq).drop_attrs()
    return xr.Dataset(
        {"signal": signal, **_electrodes(sources, names, reference)},
        coords={
            "seizure": 1 + np.arange(len(parts)),
            "file": ("seizure", [source.path.name for source in sources]),
            "onset": ("seizure", [float(seizure.onset) for seizure in seizures]),
        },
        attrs={"sfreq": float(sfreq), "units": sources[0].units},
    )


def segment_rows(aligned: xr.Dataset, start: float, segment: float) -> slice | None:
    """Where a segment lies on the time axis, or None if it reaches beyond every seizure."""
    sfreq = aligned.attrs["sfreq"]
    first = round(start * sfreq) - round(float(aligned["time"][0]) * sfreq)
    last = first + int(segment * sfreq + 1e-6)
    return slice(first, last) if first >= 0 and last <= aligned.sizes["time"] else None


def _cleaned(raw: xr.DataArray, sfreq: float, line: Line, reference: Reference) -> xr.DataArray:
    """`preprocess`, without copies and patchy channels, and with the gaps left open."""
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
    clean = rereference(preprocess(raw, sfreq=sfreq, line=line, reference=None), reference)
    clean, gaps = reopen_gaps(clean), missing[:, ~alone].any(axis=1)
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
    sources: Sequence[Source], names: list[str], reference: Reference
) -> dict[str, xr.DataArray]:
    contacts = _union(source.channels for source in sources)
    poles = {name: (name, name) for name in names}
    if reference == "bipolar":
        poles = bipolar_pairs(contacts)
    position = np.full((len(contacts), 3), np.nan)
    if known := [source.positions for source in sources if source.positions is not None]:
        position = known[0].reindex(index=contacts, columns=list("xyz")).to_numpy(float)
    return {
        "contacts": xr.DataArray([list(poles[name]) for name in names], dims=("channel", "pole")),
        "position": xr.DataArray(position, {"contact": contacts, "axis": list("xyz")}),
    }


def _union(lists: Iterable[list[str]]) -> list[str]:
    return list(dict.fromkeys(name for names in lists for name in names))

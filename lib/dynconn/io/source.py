"""A recording on disk: what its header says, and reading any part of it."""

import copy
import math
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from dynconn.core.arrays import Array
from dynconn.core.errors import InputError, suggest
from dynconn.core.memory import require_memory
from dynconn.core.notes import note, noted, warn
from dynconn.data.channels import (
    channel_list,
    default_choice,
    listing,
    non_brain_by_name,
    unique_names,
)
from dynconn.data.clock import Clock, Fetch
from dynconn.data.containers import Channels, pick_channels, without_infinities
from dynconn.data.resampling import rate_ratio, resampled_clock, resampled_fetch
from dynconn.data.spans import Mark, Span, blank, marked_spans, tell_of
from dynconn.io.files import reading

EPOCH = "epoch"
"""The annotation at time 0 of each epoch of an epoched file."""

_COLUMNS = ["onset", "duration", "text"]
_VALUES_PER_BLOCK = 1 << 22
_VALUES_PER_FILTERING = 1 << 20


def annotation_table(rows: Iterable[Mark] = ()) -> pd.DataFrame:
    """Annotations in order of time, from (onset, duration, text) in seconds."""
    table = pd.DataFrame(list(rows), columns=_COLUMNS)
    table = table.astype({"onset": float, "duration": float, "text": str})
    return table.sort_values("onset", kind="stable", ignore_index=True)


def folded(text: str) -> str:
    """`text` without the differences of case, spacing and Unicode form that a reader overlooks."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


@dataclass
class Source:
    """An opened recording. Its samples stay on disk until `read` asks for them."""

    path: Path
    format: str
    clock: Clock
    channels: list[str]
    """The names of all channels, made unique."""
    fetch: Fetch
    """Reads stored samples, which lie end to end whatever gaps the clock has."""
    units: str = ""
    annotations: pd.DataFrame = field(default_factory=annotation_table)
    """Columns onset, duration (seconds from the first sample) and text."""
    positions: pd.DataFrame | None = None
    """Columns x, y and perhaps z, by channel name."""
    left_out: dict[int, str] = field(default_factory=dict)
    """Why the channel at a position is not read by default."""
    aliases: dict[str, str] = field(default_factory=dict)
    """Other names that a channel answers to, such as that of its file."""
    groups: dict[str, Array] = field(default_factory=dict)
    """The onsets of annotations that also answer to a common name, such as their table's."""
    rates: list[float] = field(default_factory=list)
    """Each channel's stored rate, if they differ. `fetch` brings all to `sfreq`."""
    at_stored_rate: Callable[[float], tuple[Clock, Fetch]] | None = None
    """The `clock` and `fetch` for another of the `rates`, until one has been settled on."""
    start_time: datetime | None = None
    """The date and time of day of the first sample, as the file states them, without a zone."""
    first_sample: int = 0
    """The number that MNE gives the first sample."""
    epoch_starts: list[float] = field(default_factory=list)
    """In an epoched file, whose runs are its epochs: each one's first time, from its event."""
    epoch_labels: list[str] = field(default_factory=list)
    """Each epoch's condition, if the file names them."""
    remarks: list[str] = field(default_factory=list)
    """What was dropped, renamed or assumed. Every read carries these as notes."""
    doubts: list[str] = field(default_factory=list)
    """Signs of damage. Every read carries these as warnings."""
    attrs: dict[str, str] = field(default_factory=dict)
    """The notes and warnings of opening it, which every read carries too."""

    def __post_init__(self) -> None:
        if not self.channels or not self.clock.runs or not self.n_times:
            raise InputError(f"{self.path.name}: it holds no samples. Copy or export it again.")
        self.channels, renamed = unique_names(self.channels)
        self.left_out = non_brain_by_name(self.channels) | self.left_out
        gaps = [] if self.epoch_starts else self.clock.gap_remarks()
        self.remarks = [*self.remarks, *renamed, *self.clock.remarks, *gaps]
        if self.own_start:
            self.remarks.append(
                f"its time stamps start at {self.own_start:g} s, but times here count from the "
                "first sample."
            )

    @property
    def own_start(self) -> float:
        """The first sample's time on the file's own clock; 0 if that is within half a sample."""
        return self.clock.origin if abs(self.clock.origin) * self.sfreq > 0.5 else 0.0

    def warn_of_own_clock(self, time: float, what: str) -> None:
        """Warn if a user's `time` could have been meant on the file's own clock."""
        start = self.own_start
        if start and 0 <= time - start <= self.duration and abs(time + start) * self.sfreq > 0.5:
            warn(
                f"{self.path.name}: {what} counted from its first sample, whose time stamp is "
                f"{start:g} s. If you meant the file's own clock, add {-start:g} s."
            )

    @property
    def sfreq(self) -> float:
        """The sampling rate in Hz."""
        return self.clock.sfreq

    @property
    def n_times(self) -> int:
        """The number of samples, gaps included."""
        return self.clock.n_times

    @property
    def duration(self) -> float:
        """The length in seconds, gaps included."""
        return self.n_times / self.sfreq

    @property
    def brain_channels(self) -> list[str]:
        """The channels read by default: all but those marked bad or as another kind of signal."""
        return [self.channels[i] for i in default_choice(self.channels, self.left_out)[0]]

    @property
    def marks(self) -> list[Mark]:
        """The rows of `annotations`."""
        return list(self.annotations[_COLUMNS].itertuples(index=False, name=None))

    def pick(self, wanted: Channels) -> list[int]:
        """The positions of the `wanted` channels, each given by name, alias or position."""
        names = [x if x in self.channels else self.aliases.get(x, x) for x in channel_list(wanted)]
        try:
            return pick_channels(self.channels, names)
        except InputError as error:
            raise InputError(f"{self.path.name}: {error}") from None

    def annotation_times(self, text: str) -> Array:
        """The onsets, in seconds, of every annotation with this text in any letter case.

        A marker such as "Comment/onset" also answers to the part after its type.
        """
        texts, wanted = self.annotations["text"].map(folded).astype(str), folded(text)
        found = texts == wanted
        for name, onsets in self.groups.items():
            if folded(name) == wanted:
                return np.union1d(onsets, self.annotations["onset"][found].to_numpy(float))
        if not found.any():
            found = texts.str.split("/", n=1).str[-1] == wanted
        if not found.any():
            present = self.annotations["text"].unique()
            those = f"It has {listing(map(repr, present), 40)}" if len(present) else "It has none"
            raise InputError(
                f"{self.path.name}: there is no annotation {text!r}.{suggest(text, present)} "
                f"{those}. Give an annotation that it has, or a time in seconds."
            )
        return np.unique(self.annotations["onset"][found].to_numpy(float))

    def annotation_time(self, text: str) -> float:
        """The onset, in seconds, of the one annotation with this text."""
        times = self.annotation_times(text)
        if len(times) > 1:
            raise InputError(
                f"{self.path.name}: the annotation {text!r} occurs {len(times)} times, at "
                f"{listing(f'{time:.10g}' for time in times)} s. Which is meant? Give its time in "
                "seconds instead."
            )
        return float(times[0])

    def for_channels(self, channels: Channels | None) -> "Source":
        """This recording at the highest rate among `channels`, where a file has several rates.

        Brain signals decide before others. The result keeps that rate whatever is read from it.
        """
        if self.at_stored_rate is None:
            return self
        picks = self._picks(channels)[0]
        deciding = [i for i in picks if i not in self.left_out] or picks
        return self._with(*self.at_stored_rate(max(self.rates[i] for i in deciding)))

    def at_rate(self, sfreq: float) -> "Source":
        """This recording at `sfreq` Hz. It is filtered a block at a time as it is read."""
        ratio = rate_ratio(sfreq, self.sfreq, self.path.name)
        if ratio == 1:
            return self._with(self.clock, self.fetch)
        block = _VALUES_PER_FILTERING // len(self.channels)
        fetch = resampled_fetch(self._usable(self._spans()), self.n_times, ratio, block)
        lowered = self._with(resampled_clock(self.clock, ratio, float(sfreq)), fetch)
        lowered.rates = [min(rate, float(sfreq)) for rate in self.rates]
        lowered.first_sample = round(self.first_sample * ratio)
        return lowered

    @noted
    def read(
        self,
        channels: Channels | None = None,
        start: float | None = None,
        stop: float | None = None,
    ) -> xr.DataArray:
        """The samples of `channels` at times in [start, stop) seconds, as a recording.

        Pauses, spans marked as bad and the first moment after a join are NaN.
        """
        if self.at_stored_rate is not None:
            return self.for_channels(channels).read(channels, start, stop)
        (picks, left_out), (first, last) = self._picks(channels), self._samples(start, stop)
        name, names, spans = self.path.name, [self.channels[i] for i in picks], self._spans()
        recording = xr.DataArray(
            self._values(self._usable(spans), picks, first, last),
            dims=("time", "channel"),
            coords={"time": np.arange(first, last) / self.sfreq, "channel": names},
            attrs={"sfreq": self.sfreq, "source": name}
            | ({"units": self.units} if self.units else {}),
        )
        for remark in self.remarks + left_out:
            note(f"{name}: {remark}")
        for doubt in self.doubts + self._doubts_about_rates(picks):
            warn(f"{name}: {doubt}")
        tell_of(spans, names, first, last, self.sfreq, name)
        return without_infinities(recording, name)

    def _with(self, clock: Clock, fetch: Fetch) -> "Source":
        other = copy.copy(self)
        other.clock, other.fetch, other.at_stored_rate = clock, fetch, None
        return other

    def _picks(self, channels: Channels | None) -> tuple[list[int], list[str]]:
        """The positions to read, and remarks on those that are left out unasked."""
        if channels is None:
            return default_choice(self.channels, self.left_out)
        if picks := list(dict.fromkeys(self.pick(channels))):
            return picks, []
        raise InputError(
            f"{self.path.name}: `channels` is empty. Leave it out to read the usual ones."
        )

    def _spans(self) -> list[Span]:
        # An epoch's label may well begin with "bad".
        return [] if self.epoch_starts else marked_spans(self.marks, self.sfreq)

    def _usable(self, spans: list[Span]) -> Fetch:
        """A reader of the time axis that gives NaN in the gaps and in `spans`."""
        fetch = self.clock.spread(self.fetch)

        def fetch_usable(picks: list[int], first: int, last: int) -> Array:
            values = np.array(fetch(picks, first, last), float)
            blank(values, [self.channels[i] for i in picks], spans, first)
            return values

        return fetch_usable if spans else fetch

    def _values(self, fetch: Fetch, picks: list[int], first: int, last: int) -> Array:
        require_memory(
            (9 * len(picks) + 16) * (last - first),
            f"{self.path.name}: {(last - first) / self.sfreq:g} s of {len(picks)} channels",
            "Read fewer `channels`, a shorter span with `start` and `stop`, or `resample` it.",
        )
        values = np.empty((last - first, len(picks)))
        block = _VALUES_PER_BLOCK // len(self.channels) + 1
        with reading(self.path, self.format):
            for low in range(first, last, block):
                high = min(low + block, last)
                values[low - first : high - first] = fetch(picks, low, high)
        return values

    def _doubts_about_rates(self, picks: list[int]) -> list[str]:
        others = [i for i in picks if self.rates and self.rates[i] != self.sfreq]
        listed = listing(f"{self.channels[i]} ({self.rates[i]:g} Hz)" for i in others)
        doubt = (
            f"{listed} had to be resampled to {self.sfreq:g} Hz, which mixes past and future. Do "
            "not trust edges to or from such a channel, or leave it out."
        )
        return [doubt] if others else []

    def _samples(self, start: float | None, stop: float | None) -> tuple[int, int]:
        start, stop = 0.0 if start is None else start, self.duration if stop is None else stop
        if -1 < start * self.sfreq < stop * self.sfreq < self.n_times + 1:
            first, last = (math.ceil(time * self.sfreq - 1e-4) for time in (start, stop))
            if max(first, 0) < min(last, self.n_times):
                return max(first, 0), min(last, self.n_times)
        raise InputError(
            f"{self.path.name}: the span from {start:g} to {stop:g} s is empty or reaches outside "
            f"the recording, which runs from 0 to {self.duration:g} s. Choose a span within it."
        )

"""What the readers of neo have in common: streams of channels, in segments, with events."""

import mmap
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dynconn.core.arrays import Array
from dynconn.core.errors import InputError
from dynconn.data.channels import NOT_BRAIN, listing
from dynconn.data.clock import Clock, Fetch
from dynconn.data.spans import Mark
from dynconn.io.formats.segments import clock_of
from dynconn.io.formats.units import is_other_unit, volts_per
from dynconn.io.formats.variables import the_one
from dynconn.io.source import Source, annotation_table

_OTHER_STREAM = re.compile(r"(?i)aux|adc|daq|digital|sync|supply|dc amp|^(nidq|obx|stim|spkc)")
_OTHER_CHANNEL = re.compile(r"(?i)(.*[-_])?(aux|adc|ainp|analog|digital)[-_ ]?\d*|.*sync")


class Segment(NamedTuple):
    """What neo calls a segment: a stretch of all streams, in one of several files' readers."""

    reader: Any
    number: int


@dataclass(frozen=True)
class Stream:
    """Channels that neo reads together."""

    index: int
    name: str
    channels: NDArray[Any]
    """Their rows in neo's header."""
    start: float
    size: int

    @property
    def rate(self) -> float:
        return float(self.channels["sampling_rate"][0])

    @property
    def is_brain(self) -> bool:
        return not _OTHER_STREAM.search(self.name)

    def goes_with(self, other: "Stream") -> bool:
        """Whether the two are sampled in step, and are not two versions of the same channels."""
        in_step = abs(self.start - other.start) * self.rate < 1 and abs(self.size - other.size) <= 2
        repeats = self.name != other.name and {*self.channels["name"]} & {*other.channels["name"]}
        return self.rate == other.rate and in_step and not repeats


Stamps = Callable[[Segment, Stream], tuple[Sequence[int], Sequence[float]]]
"""Some places in a segment, beginning with 0, and the times in seconds of the samples there."""


def segment_start(segment: Segment, stream: Stream) -> tuple[list[int], list[float]]:
    """The stamps of a segment without gaps."""
    return [0], [segment.reader.get_signal_t_start(0, segment.number, stream.index)]


def events_of(segment: Segment, _: Stream) -> Iterator[Mark]:
    """A segment's events on the file's clock, as "channel/label" or whichever of the two exists."""
    reader = segment.reader
    for i, name in enumerate(reader.header["event_channels"]["name"]):
        stamps, lengths, labels = reader.get_event_timestamps(0, segment.number, i)
        times, durations = np.asarray(stamps), np.zeros(len(stamps))
        if times.dtype.kind != "f":  # neo divides some of Open Ephys's seconds by the rate again.
            times = reader.rescale_event_timestamp(times, "float64", i)
        if lengths is not None:
            whole = lengths.dtype.kind != "f"
            durations = reader.rescale_epoch_duration(lengths, "float64", i) if whole else lengths
        for time, duration, label in zip(times, durations, labels, strict=True):
            parts = (str(part).split("\0")[0].strip() for part in (name, label))
            yield float(time), float(duration), "/".join(filter(None, parts))


def neo_source(
    path: Path,
    format_name: str,
    readers: list[Any],
    variable: str | None,
    stamps: Stamps = segment_start,
    events: Callable[[Segment, Stream], Iterator[Mark]] = events_of,
) -> Source:
    """The brain signals of `readers`, whose headers are parsed, or the stream called `variable`."""
    segments = [Segment(reader, i) for reader in readers for i in range(reader.segment_count(0))]
    streams, remarks = _choose(_streams(segments[0]), variable, path)
    sizes = [
        min(int(reader.get_signal_size(0, index, stream.index)) for stream in streams)
        for reader, index in segments
    ]
    clock, channels = _clock(segments, sizes, streams[0], stamps), _channels(streams)
    fetch = _fetch(segments, sizes, streams, channels)
    source = Source(path, format_name, clock, channels["name"].tolist(), fetch, remarks=remarks)
    source.annotations = annotation_table(x for each in segments for x in events(each, streams[0]))
    source.annotations["onset"] -= clock.origin
    source.start_time = readers[0].raw_annotations["blocks"][0].get("rec_datetime")
    _describe_channels(source, streams, channels)
    _release_maps(readers)
    return source


def _streams(segment: Segment) -> list[Stream]:
    reader, index = segment
    channels = reader.header["signal_channels"]
    return [
        Stream(
            i,
            str(stream["name"]),
            channels[channels["stream_id"] == stream["id"]],
            float(reader.get_signal_t_start(0, index, i)),
            int(reader.get_signal_size(0, index, i)),
        )
        for i, stream in enumerate(reader.header["signal_streams"])
    ]


def _choose(
    streams: list[Stream], variable: str | None, path: Path
) -> tuple[list[Stream], list[str]]:
    """The streams that make one recording, and a remark on the others."""
    if not streams:
        raise InputError(
            f"{path.name}: it holds spikes or events, but no continuous signal. Give the file "
            "that has the field potentials."
        )
    groups = _in_step(sorted(streams, key=lambda stream: not stream.is_brain))
    chosen = [group for group in groups if group[0].is_brain] or groups
    if variable is not None:
        chosen = [g for g in groups if variable in (stream.name for stream in g)]
    labels = {g[0].name: f"({len(_channels(g))} channels at {g[0].rate:g} Hz)" for g in groups}
    group = the_one(chosen, variable, "stream", labels, path)
    del labels[group[0].name]
    others = listing(f"{name} {label}" for name, label in labels.items())
    remark = f"its other streams are left out: {others}. Choose one with `variable`."
    return group, [remark] if labels else []


def _in_step(streams: list[Stream]) -> list[list[Stream]]:
    groups: list[list[Stream]] = []
    for stream in streams:
        if group := next((g for g in groups if all(map(stream.goes_with, g))), None):
            group.append(stream)
        else:
            groups.append([stream])
    return groups


def _channels(streams: list[Stream]) -> NDArray[Any]:
    return np.concatenate([stream.channels for stream in streams])


def _clock(segments: list[Segment], sizes: list[int], stream: Stream, stamps: Stamps) -> Clock:
    places, times = [], []
    for segment, stored, size in zip(segments, np.cumsum([0, *sizes]), sizes, strict=False):
        if size:
            within, seconds = stamps(segment, stream)
            places += [stored + place for place in within]
            times += list(seconds)
    if not places:
        return Clock(stream.rate, [])
    return clock_of(places, times, sum(sizes), stream.rate)


def _fetch(
    segments: list[Segment], sizes: list[int], streams: list[Stream], channels: NDArray[Any]
) -> Fetch:
    edges = np.cumsum([0, *sizes]).tolist()
    owner = np.repeat([s.index for s in streams], [len(s.channels) for s in streams])
    within = np.concatenate([np.arange(len(stream.channels)) for stream in streams])
    volts = np.array([volts_per(unit) or 1 for unit in channels["units"]])
    gain, offset = volts * channels["gain"], volts * channels["offset"]

    def fetch(picks: list[int], first: int, last: int) -> Array:
        values = np.empty((last - first, len(picks)))
        for (reader, index), start, stop in zip(segments, edges, edges[1:], strict=False):
            low, high = max(first, start), min(last, stop)
            for stream in set(owner[picks].tolist()) if low < high else ():
                own = owner[picks] == stream
                values[low - first : high - first, slice(None) if own.all() else own] = (
                    reader.get_analogsignal_chunk(
                        0, index, low - start, high - start, stream, within[picks][own]
                    )
                )
                _release_maps(reader)
        values *= gain[picks]
        values += offset[picks]
        return values

    return fetch


def _describe_channels(source: Source, streams: list[Stream], channels: NDArray[Any]) -> None:
    """Which channels are no brain signals, their unit, and whether they are sampled at once."""
    foreign = [streams[0].is_brain and not s.is_brain for s in streams for _ in s.channels]
    for i, (name, unit) in enumerate(channels[["name", "units"]]):
        if foreign[i] or _OTHER_CHANNEL.fullmatch(name) or is_other_unit(unit):
            source.left_out[i] = NOT_BRAIN
    used = channels[source.pick(source.brain_channels)]
    source.units = "V" if all(map(volts_per, used["units"])) else ""
    skew = np.ptp([stream.start for stream in streams if stream.is_brain] or [0])
    if skew * source.sfreq > 0.05:
        source.doubts.append(
            f"its channels were sampled in turn, up to {1e3 * skew:.3g} ms apart. One that is "
            "sampled later will seem to drive one that is sampled earlier."
        )


def _release_maps(holder: Any, depth: int = 4) -> None:
    """Let go of the pages that were read: some of neo's readers map the whole file for good."""
    if isinstance(holder, np.memmap):
        with suppress(AttributeError, OSError):
            holder.base.madvise(mmap.MADV_DONTNEED)  # type: ignore[union-attr]
    elif hasattr(holder, "raw_annotations"):
        _release_maps([vars(holder).get(key) for key in ("_raw_data", "_memmap", "_sigs_memmap")])
    elif depth and isinstance(holder, dict | list):
        for each in holder.values() if isinstance(holder, dict) else holder:
            _release_maps(each, depth - 1)

"""One or more recordings of the same channels, read a few channels at a time."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np
import xarray as xr

from dynconn.core.errors import InputError
from dynconn.core.notes import note, warn
from dynconn.data.clock import RATE_TOLERANCE
from dynconn.data.gaps import with_gaps
from dynconn.data.preprocess import resample
from dynconn.data.quality import flat_channels, saturated_channels
from dynconn.events.panel import window_samples
from dynconn.io.recordings import open_recording
from dynconn.io.source import Source
from dynconn.studies.channels import Wanted, channel_names, chosen_channels

MAX_DETECTED_IN_TURN = 8
"""With more channels than this and no regions, the ones to detect on must be named."""
_VALUES_PER_READ = 2**24


@dataclass(frozen=True)
class Sessions:
    """Recordings whose events are pooled. Their channels are matched by name."""

    sources: list[Source]
    sfreq: float
    """The rate that they are analysed at."""
    resampled: bool

    @classmethod
    def open(
        cls,
        paths: Sequence[str | Path],
        sfreq: float | None = None,
        variable: str | None = None,
        resample: float | None = None,
        wanted: Wanted = (),
    ) -> "Sessions":
        """Read the headers, and check that the sessions can be pooled.

        In a file with several rates, the `wanted` channels decide.
        """
        opened = (open_recording(path, sfreq=sfreq, variable=variable) for path in paths)
        sources = [source.for_channels(_held(source, wanted) or None) for source in opened]
        rates = [source.sfreq for source in sources]
        listed = ", ".join(f"{source.path.name} at {source.sfreq:g} Hz" for source in sources)
        if resample is None and max(rates) > min(rates) * (1 + RATE_TOLERANCE):
            raise InputError(f"The sessions' rates differ ({listed}). Set `resample`.")
        if resample is not None and resample > min(rates) * (1 + RATE_TOLERANCE):
            raise InputError(
                f"`resample` would raise the rate to {resample:g} Hz ({listed}), and interpolated "
                "samples are exactly predictable. Lower it or leave it out."
            )
        return cls(sources, resample or rates[0], resample is not None)

    @property
    def name(self) -> str:
        return " + ".join(source.path.name for source in self.sources)

    def choose(
        self, channels: Wanted | None, regions: Mapping[str, Wanted] | None
    ) -> dict[str, str]:
        """The region ("" for none) of each channel to analyse that every session has."""
        region = self._regions(regions) if regions else {}
        offered = chosen_channels(self.sources, list(region) or channels or None)
        names = list(region or dict.fromkeys(chain(*offered)))
        for source in self.sources:
            if absent := [name for name in names if name not in source.channels]:
                warn(f"{source.path.name} has no {', '.join(absent)}: left out of every session.")
        shared = set(names).intersection(*offered)
        return {name: region.get(name, "") for name in names if name in shared}

    def detectors(self, chosen: Mapping[str, str], detect_on: Wanted | None) -> list[str]:
        """The channels to detect on. They need not be among the `chosen` ones."""
        if detect_on:
            names = channel_names(self.sources, detect_on)
            for source in self.sources:
                source.pick(names)
            return names
        if not any(chosen.values()) and len(chosen) > MAX_DETECTED_IN_TURN:
            raise InputError(
                f"{self.name}: it has {len(chosen)} channels to detect events on. Name one or a "
                "few in `detect_on`, or give `channels` or `regions`."
            )
        return list(chosen)

    def span(self, window: tuple[float, float] | None, history: int) -> tuple[int, int]:
        """The samples [first, stop) of a trial, from its event: the window, and history before."""
        if all(source.epoch_starts for source in self.sources):
            return self._span_in_epochs(window, history)
        if window is None:
            raise InputError("Give `window`, the seconds around each event, such as [-0.2, 0.2].")
        first, stop = window_samples(window, self.sfreq)
        if (stop - first + history) / self.sfreq > max(s.duration for s in self.sources):
            raise InputError(
                f"{self.name}: `window` is longer than the recording. It is in seconds."
            )
        return first - history, stop

    def read(self, session: int, channels: Sequence[str], flat: set[str]) -> Iterator[xr.DataArray]:
        """A whole session at the rate of the analysis, as many channels at a time as fit in memory.

        Channels that are constant are added to `flat`.
        """
        source, channels = self.sources[session], list(dict.fromkeys(channels))
        if self.resampled and source.n_times > _VALUES_PER_READ:  # too long for even one channel
            source = source.at_rate(self.sfreq)
        step = max(1, _VALUES_PER_READ // source.n_times)
        dead: list[str] = []
        stuck: dict[str, int] = {}
        for first in range(0, len(channels), step):
            recording = with_gaps(source.read(channels[first : first + step]))
            recording.data = np.asfortranarray(recording.data)  # it is used channel by channel
            dead += flat_channels(recording)
            stuck |= saturated_channels(recording)
            yield resample(recording, self.sfreq) if self.resampled else recording
        flat.update(dead)
        name = source.path.name
        if dead:
            note(f"{name}: dropped the constant channels {', '.join(dead)}.")
        if stuck:
            counts = ", ".join(f"{channel} ({n:,} samples)" for channel, n in stuck.items())
            warn(f"{name}: kept the saturated channels {counts}. A clipped event is not linear.")

    def _regions(self, regions: Mapping[str, Wanted]) -> dict[str, str]:
        first, second = (
            dict.fromkeys(channel_names(self.sources, regions[label]), label) for label in regions
        )
        if both := [name for name in first if name in second]:
            raise InputError(f"{self.name}: {', '.join(both)} is in both regions. Keep it in one.")
        return first | second

    def _span_in_epochs(self, window: tuple[float, float] | None, history: int) -> tuple[int, int]:
        epochs = [
            (start, start + run.length / source.sfreq)
            for source in self.sources
            for start, run in zip(source.epoch_starts, source.clock.runs, strict=True)
        ]
        starts, stops = zip(*epochs, strict=True)
        first, stop = window_samples((max(starts), min(stops)), self.sfreq)
        if self.resampled:  # rounding must not take a trial past its epoch's ends
            first, stop = first + 1, stop - 1
        wanted = window_samples(window, self.sfreq) if window else (first, stop)
        first, stop = max(first, wanted[0] - history), min(stop, wanted[1])
        if first + history >= stop:
            raise InputError(
                f"{self.name}: the epochs, {max(starts):g} to {min(stops):g} s, hold nothing of "
                f"`window` after {history} samples of history. Move it or lower `max_order`."
            )
        if (first + history, stop) != wanted:
            note(
                f"{self.name}: after {history} samples of history, the epochs give the window "
                f"{(first + history) / self.sfreq:g} to {stop / self.sfreq:g} s."
            )
        return first, stop


def _held(source: Source, wanted: Wanted) -> list[int]:
    """The positions of those `wanted` channels that a source has. `choose` tells of the others."""
    held = []
    for channel in wanted:
        with suppress(InputError):
            held += source.pick([channel])
    return held

"""From time stamps to a sampling rate, with the gaps in their places."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dynconn.core.arrays import Array
from dynconn.core.errors import InputError

Fetch = Callable[[list[int], int, int], NDArray[Any]]
"""Gives the samples [first, last) of the channels at some positions, as (time, channel)."""

RATE_TOLERANCE = 1e-3
"""Two rates that differ by less than this share are the same rate, rounded."""

WANDER = 2e-4
"""Two clocks drift apart by up to this share of the time that passes, and stamps with them."""

_STAMPS_PER_BLOCK = 1 << 20
_MOST_GAPS_TAKEN_ON_TRUST = 20
_SECONDS = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0),
    **dict.fromkeys(["ms", "msec", "millisecond", "milliseconds"], 1e-3),
    **dict.fromkeys(["us", "μs", "usec", "microsecond", "microseconds"], 1e-6),
    **dict.fromkeys(["ns", "nanosecond", "nanoseconds"], 1e-9),
    **dict.fromkeys(["min", "minute", "minutes"], 60.0),
    **dict.fromkeys(["h", "hour", "hours"], 3600.0),
    **dict.fromkeys(["day", "days"], 86400.0),
}
_TIME_WORDS = {"t", "time", "times", "timestamp", "timestamps", "datetime", "date", "seconds"}
_TIME_WORDS |= {"sec", "secs", "ms", "zeit", "temps", "tiempo", "tempo", "elapsed", "timevec"}


class MissingRateError(InputError):
    """The data do not say how fast they were sampled."""

    def __init__(self, source: str, reason: str = "the sampling rate is not stored") -> None:
        super().__init__(f"{source}: {reason}. Give `sfreq`, in Hz.")


class Run(NamedTuple):
    """Samples stored one after another that were also taken one after another."""

    position: int
    """The first sample's place on the time axis, gaps counted."""
    stored: int
    """Its place in the file."""
    length: int


@dataclass
class Clock:
    """When the stored samples were taken."""

    sfreq: float
    runs: list[Run]
    origin: float = 0.0
    """The first sample's time stamp, in seconds."""
    remarks: list[str] = field(default_factory=list)

    @property
    def n_times(self) -> int:
        """The length of the time axis, gaps included."""
        return self.runs[-1].position + self.runs[-1].length

    def spread(self, fetch: Fetch) -> Fetch:
        """Turn a reader of stored samples into a reader of the time axis, NaN in the gaps."""
        if len(self.runs) == 1 and self.runs[0][:2] == (0, 0):
            return fetch

        def fetch_with_gaps(picks: list[int], first: int, last: int) -> Array:
            values = np.full((last - first, len(picks)), np.nan)
            for position, stored, length in self.runs:
                low, high = max(first, position), min(last, position + length)
                shift = stored - position
                if low < high:
                    values[low - first : high - first] = fetch(picks, low + shift, high + shift)
            return values

        return fetch_with_gaps

    def gap_remarks(self) -> list[str]:
        """A remark on the gaps, if there are any."""
        if len(self.runs) == 1:
            return []
        missing = (self.n_times - sum(run.length for run in self.runs)) / self.sfreq
        first = (self.runs[0].position + self.runs[0].length) / self.sfreq
        return [
            f"the recording has {len(self.runs) - 1} gap(s), {missing:g} s in all, the first at "
            f"{first:g} s. They are read as missing values."
        ]


def checked_rate(sfreq: Any, source: str) -> float:
    """`sfreq` as a positive, finite number."""
    if sfreq is None:
        raise MissingRateError(source)
    try:
        rate = float(sfreq)
    except (TypeError, ValueError):
        rate = np.nan
    if isinstance(sfreq, bool) or not 0 < rate < np.inf:
        raise InputError(f"{source}: `sfreq` must be a positive number of Hz, not {sfreq!r}.")
    return rate


def require_same_rate(stored: float, given: float | None, source: str) -> None:
    """Refuse a given rate that contradicts the one that the data declare."""
    if given is not None and abs(checked_rate(given, source) / stored - 1) > RATE_TOLERANCE:
        raise InputError(
            f"{source}: it is sampled at {stored:g} Hz, but `sfreq` says {float(given):g}. Leave "
            "`sfreq` out: it states a rate that is not stored, and does not resample."
        )


def seconds_per_unit(label: str) -> float | None:
    """The unit of time named in a label such as "Time (ms)" or "days since 1900", in seconds."""
    words = re.findall(r"[^\W\d_]+", label.casefold())
    return next((_SECONDS[word] for word in words if word in _SECONDS), None)


def names_time(label: object) -> bool:
    """Whether a column or variable of this name holds time stamps: "t" or "Time [s]", not "T3"."""
    words = re.findall(r"[^\W_]+", re.sub("(?i)time stamp", "time", str(label)).casefold())
    known = _TIME_WORDS | _SECONDS.keys() | {"in", "utc"}
    return bool(words) and words[0] in _TIME_WORDS and known.issuperset(words)


def runs_at(starts: Iterable[float], lengths: Iterable[int], sfreq: float) -> list[Run]:
    """Runs for stretches stored end to end that began at `starts` seconds."""
    runs, stored, free = [], 0, 0
    for start, length in zip(starts, lengths, strict=True):
        position = max(round(start * sfreq), free)
        runs.append(Run(position, stored, int(length)))
        stored, free = stored + int(length), position + int(length) + 1
    return runs


def clock_from_stamps(stamps: Any, source: str, unit: float = 1.0) -> Clock:
    """The clock of evenly spaced, possibly rounded or interrupted time stamps.

    `stamps` is anything that can be sliced, and is read a block at a time. The rate is the
    roundest number that fits the stamps as well as they fit a line.
    """
    jumps, repeats = _jumps(stamps, source)
    clock = None
    if repeats or len(jumps) > _MOST_GAPS_TAKEN_ON_TRUST:  # Coarse rounding also looks like gaps.
        closing = np.diff(np.asarray(stamps[max(len(stamps) - 5000, 0) :], float))
        resolution = float(np.median(closing[closing > 0])) if closing.any() else 0.0
        clock = _fitted(stamps, [], unit, resolution * unit)
    if clock is None and not repeats and not _in_packets(stamps, jumps, unit):
        clock = _fitted(stamps, jumps, unit, 0.0, WANDER)
    if clock is None:
        raise InputError(
            f"{source}: the time stamps are not evenly spaced. Resample the data, or give `sfreq` "
            "if only the stamps are wrong."
        )
    return clock


def _in_packets(stamps: Any, jumps: list[int], unit: float) -> bool:
    """Whether stamps bunch several times a second, as when they tell when packets arrived."""
    if len(jumps) <= _MOST_GAPS_TAKEN_ON_TRUST:
        return False
    ends = np.array([(stamps[jump - 1], stamps[jump]) for jump in jumps[:200]], float) * unit
    period = np.median(np.diff(ends[:, 1]))
    return bool(period < 0.25 and np.median(ends[:, 1] - ends[:, 0]) > 0.75 * period)


def _fitted(
    stamps: Any, jumps: list[int], unit: float, resolution: float, wander: float = 0.0
) -> Clock | None:
    """The clock with gaps before `jumps`, unless the stamps stray from it beyond their rounding."""
    edges = [0, *jumps, len(stamps)]
    lengths = np.diff(edges)
    starts = np.array([float(stamps[edge]) for edge in edges[:-1]]) * unit
    spans = np.array([float(stamps[edge - 1]) for edge in edges[1:]]) * unit - starts
    step = spans.sum() / (len(stamps) - len(lengths))
    longest = int(lengths.argmax())
    first, last = edges[longest : longest + 2]
    stride = max(1, (last - first) // 10_000)
    sample = np.asarray(stamps[first:last:stride], float) * unit
    scatter = np.ptp(sample - step * stride * np.arange(len(sample)))
    if scatter > max(1.5 * step, 1.5 * resolution, wander * spans[longest]):
        return None
    jitter = np.ptp(np.diff(np.asarray(stamps[first : min(first + 1000, last)], float))) * unit
    slack = max(2 * max(scatter, jitter) / spans[longest], 1e-9)
    rounded = (float(f"{1 / step:.{digits}g}") for digits in range(1, 17))
    sfreq = next(rate for rate in rounded if abs(rate * step - 1) <= slack)
    clock = Clock(sfreq, runs_at(starts - starts[0], lengths, sfreq), float(starts[0]))
    if scatter > 1.5 * max(step, resolution):
        clock.remarks.append(f"its time stamps wander by {scatter:.2g} s, and are taken as even.")
    return clock


def _jumps(stamps: Any, source: str) -> tuple[list[int], bool]:
    """The positions of the stamps that follow a long step, and whether any stamp is repeated."""
    jumps: list[int] = []
    usual, repeats = 0.0, False
    for first in range(0, max(len(stamps) - 1, 1), _STAMPS_PER_BLOCK):
        steps = np.diff(np.asarray(stamps[first : first + _STAMPS_PER_BLOCK + 1], float))
        if (wrong := np.flatnonzero(~(steps >= 0))).size or not (usual or steps.any()):
            raise InputError(
                f"{source}: the time stamps are missing or do not advance at sample "
                f"{first + (wrong[0] if wrong.size else 0) + 2}. Put the samples in order of time, "
                "one recording a file, or give `sfreq` if only the stamps are wrong."
            )
        if not usual:
            usual = float(np.median(steps[steps > 0]))
            if len(steps) > 20 and np.mean(steps > 1.5 * usual) > 0.2:
                usual *= 1.6  # Frequent double steps are rounding, not gaps.
        repeats = repeats or not steps.all()
        jumps += [] if repeats else (first + 1 + np.flatnonzero(steps > 1.5 * usual)).tolist()
    return jumps, repeats


def clock_from_column(stamps: Any, label: str, sfreq: float | None, source: str) -> Clock:
    """The clock of a time column, whose unit may be unstated. A given `sfreq` overrules it."""
    unit = seconds_per_unit(label)
    if stamps.dtype.kind in "mM":
        stamps, unit = pd.Series(stamps).pipe(lambda t: (t - t[0]).dt.total_seconds()).values, 1.0
    try:
        clock = clock_from_stamps(stamps, source, unit or 1.0)
    except InputError:
        if sfreq is None:
            raise
        remark = f"the uneven time stamps in {label!r} are ignored in favour of `sfreq`."
        return Clock(checked_rate(sfreq, source), [Run(0, 0, len(stamps))], 0.0, [remark])
    if sfreq is not None:
        rate = checked_rate(sfreq, source)
        if abs(rate / clock.sfreq - 1) > RATE_TOLERANCE:
            clock.remarks.append(
                f"`sfreq` ({rate:g} Hz) is used, although {label!r} suggests {clock.sfreq:g} Hz."
            )
        clock.origin, clock.sfreq = clock.origin * clock.sfreq / rate, rate
    elif unit is None and clock.sfreq <= 1:
        reason = f"{label!r} advances by {1 / clock.sfreq:g} a sample, in no stated unit"
        raise MissingRateError(source, reason)
    else:
        assumed = "" if unit else ", taken to be in seconds"
        clock.remarks.append(f"the rate of {clock.sfreq:g} Hz comes from {label!r}{assumed}.")
    return clock

"""XDF, in which Lab Streaming Layer keeps several streams with a time stamp for each sample."""

import logging
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from dynconn.core.arrays import Array
from dynconn.core.errors import InputError
from dynconn.core.memory import require_memory
from dynconn.data.channels import NOT_BRAIN
from dynconn.data.clock import RATE_TOLERANCE, Clock
from dynconn.data.spans import Mark
from dynconn.io.formats.segments import clock_of
from dynconn.io.formats.units import volts_per
from dynconn.io.formats.variables import the_one
from dynconn.io.source import Source, annotation_table

Stream = dict[str, Any]

PAUSE = {"jitter_break_threshold_seconds": 0.25, "jitter_break_threshold_samples": 10}
"""A longer step is a gap. By default pyxdf would spread up to 500 lost samples over the rest."""
_BRAIN = re.compile(r"(?i)[si]?eeg|ecog|lfp|meg|dbs|exg|nirs")


def open_xdf(path: Path, variable: str | None) -> Source:
    """Open the stream called `variable`, or the only one of brain signals. Markers annotate it."""
    import pyxdf

    require_memory(3 * path.stat().st_size, path.name, "Export one stream, or a part, as EDF.")
    logging.getLogger("pyxdf").setLevel(logging.CRITICAL)
    streams = [each for each in pyxdf.load_xdf(path, **PAUSE)[0] if len(each["time_stamps"])]
    stream = _choose(list(filter(_is_signal, streams)), variable, path)
    source = _source(path, stream, _clock(stream))
    marks = annotation_table(x for each in streams if not _is_signal(each) for x in _markers(each))
    marks["onset"] = _placed(marks["onset"].to_numpy(), stream["time_stamps"], source.clock)
    source.annotations = marks
    if "footer" not in stream:
        source.remarks.append(f"it was not closed properly; {source.duration:g} s are read.")
    return source


def _is_signal(stream: Stream) -> bool:
    return bool(stream["info"]["effective_srate"]) and not isinstance(stream["time_series"], list)


def _choose(signals: list[Stream], variable: str | None, path: Path) -> Stream:
    if not signals:
        raise InputError(f"{path.name}: none of its streams holds a regularly sampled signal.")
    names = [each["info"]["name"][0] for each in signals]
    named = {
        name if names.count(name) == 1 else f"{name} {each['info']['stream_id']}": each
        for name, each in zip(names, signals, strict=True)
    }
    chosen = [x for x in signals if _BRAIN.fullmatch(_child(x["info"], "type") or "")] or signals
    if variable is not None:
        chosen = [named[variable]] if variable in named else []
    labels = {
        name: f"({x['time_series'].shape[1]} channels at {x['info']['effective_srate']:.4g} Hz)"
        for name, x in named.items()
    }
    return the_one(chosen, variable, "stream", labels, path)


def _clock(stream: Stream) -> Clock:
    """The nominal rate, unless the stamps contradict it."""
    info, stamps = stream["info"], stream["time_stamps"]
    nominal, actual = float(info["nominal_srate"][0]), float(info["effective_srate"])
    sfreq = actual if abs(actual / nominal - 1) > RATE_TOLERANCE else nominal
    firsts = np.array([first for first, _ in info["segments"][1:]], int)
    # Each pause keeps its own length, whatever the rate's error has added up to before it.
    pauses = np.cumsum(np.diff(stamps)[firsts - 1] - 1 / sfreq)
    times = stamps[0] + np.r_[0, firsts / sfreq + pauses]
    clock = clock_of([0, *firsts], times, len(stamps), sfreq)
    if sfreq != nominal:
        clock.remarks.append(
            f"it announces {nominal:g} Hz, but its time stamps give {sfreq:g} Hz, which is used."
        )
    return clock


def _source(path: Path, stream: Stream, clock: Clock) -> Source:
    samples = stream["time_series"]
    described = _child(_child(stream["info"], "desc"), "channels").get("channel", [])
    if len(described) != samples.shape[1]:
        described = [{}] * samples.shape[1]
    names, kinds, units = (
        [_child(channel, key) or "" for channel in described] for key in ("label", "type", "unit")
    )
    volts = [volts_per(unit) for unit in units]
    gain = np.array([each or 1.0 for each in volts])

    def fetch(picks: list[int], first: int, last: int) -> Array:
        return np.asarray(samples[first:last, picks] * gain[picks])

    source = Source(path, "XDF", clock, names, fetch)
    if any(map(_BRAIN.fullmatch, kinds)):
        others = [i for i, kind in enumerate(kinds) if kind and not _BRAIN.fullmatch(kind)]
        source.left_out |= dict.fromkeys(others, NOT_BRAIN)
    source.units = "V" * all(volts[i] for i in source.pick(source.brain_channels))
    return source


def _child(node: Any, name: str) -> Any:
    """pyxdf gives each element of the header's XML as a list, with None for an empty one."""
    return ((node or {}).get(name) or [None])[0] or {}


def _markers(stream: Stream) -> Iterator[Mark]:
    for stamp, row in zip(stream["time_stamps"], stream["time_series"], strict=True):
        words = (cell if isinstance(cell, str) else f"{cell:.15g}" for cell in row)
        yield float(stamp), 0.0, " ".join(words).strip() or stream["info"]["name"][0]


def _placed(times: Array, stamps: Array, clock: Clock) -> Array:
    """Times from the first sample, such that each stays with the sample that has its stamp."""
    positions, stored, lengths = np.transpose(clock.runs)
    known = stamps[np.c_[stored, stored + lengths - 1].ravel()]
    places = np.c_[positions, positions + lengths - 1].ravel() / clock.sfreq
    return np.asarray(times + np.interp(times, known, places - known))

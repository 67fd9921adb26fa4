"""EDF, EDF+, BDF and BDF+ (Kemp et al. 1992; Kemp and Olivan 2003).

MNE and edfio close up the gaps of EDF+D and fail on Latin-1 or run-together annotations. edfio
also loads BDF whole, and leaves a signal unscaled if its range has a decimal comma.
"""

import gzip
import re
import shutil
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dynconn.core.arrays import Array
from dynconn.core.errors import InputError
from dynconn.data.channels import NOT_BRAIN, listing, non_brain_by_name
from dynconn.data.clock import Clock, Fetch, Run, runs_at
from dynconn.data.spans import Mark
from dynconn.io.formats.lazy import in_file
from dynconn.io.formats.scratch import Scratch
from dynconn.io.formats.units import is_other_unit, volts_per
from dynconn.io.source import Source, annotation_table
from dynconn.io.text.decoding import decode

_FIELD_WIDTHS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical_min": 8,
    "physical_max": 8,
    "digital_min": 8,
    "digital_max": 8,
    "prefilter": 80,
    "samples": 8,
}
_ANNOTATION_LIST = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\0]*)")
_UNCLOSED_LIST = re.compile(rb"(?<=\x14\x14)(?=[+-]\d+\.\d+[\x14\x15][^\0])")
"""Where Nihon Kohden's exports run a record's time and the first annotation together."""
_WHOLE_CHANNEL = 1 << 20
"""A channel of another rate is resampled in one piece if that takes fewer samples than this."""


@dataclass(frozen=True)
class _Signal:
    label: str
    unit: str
    volts: float | None
    """The unit in volts, if it is a voltage."""
    gain: float
    offset: float
    samples: int
    """The number of samples in each record."""
    columns: slice
    """Its bytes within a record."""


@dataclass(frozen=True)
class _Records:
    """The data records of a file. Each holds the same stretch of time for every signal."""

    path: Path
    start: int
    size: int
    count: int
    width: int
    """Bytes a sample: 2 in EDF, 3 in BDF."""
    scratch: Scratch | None
    """Keeps the unpacked copy of a gzipped file."""

    def slots(self, signal: _Signal, low: int, high: int) -> Iterator[bytes]:
        """One signal's bytes in each of the records [low, high), without reading the others'."""
        with self.path.open("rb", buffering=0) as stream:
            for record in range(low, high):
                stream.seek(self.start + record * self.size + signal.columns.start)
                yield stream.read(signal.samples * self.width)

    def physical(self, signal: _Signal, stored: NDArray[np.uint8]) -> Array:
        """A signal's values from its bytes, which are little-endian two's complement."""
        padded = np.zeros((stored.size // self.width, 4), np.uint8)
        padded[:, 4 - self.width :] = stored.reshape(-1, self.width)
        digital = padded.view("<i4")[:, 0] >> 8 * (4 - self.width)
        if self.width == 3 and signal.label.casefold() == "status":
            return (digital & 0x1FFFF).astype(float)  # The higher bits are BioSemi's own flags.
        volts = signal.volts or 1
        return digital * (signal.gain * volts) + signal.offset * volts

    def resampled(self, signal: _Signal, samples: int, low: int, high: int) -> Array:
        """A signal in the records [low, high), brought to `samples` a record."""
        from scipy.signal import resample

        margin = self.count if self.count * samples < _WHOLE_CHANNEL else 1 + 256 // signal.samples
        start, stop = max(low - margin, 0), min(high + margin, self.count)
        stored = np.frombuffer(b"".join(self.slots(signal, start, stop)), np.uint8)
        values = resample(self.physical(signal, stored), (stop - start) * samples)
        return np.asarray(values[(low - start) * samples : (high - start) * samples])

    def read(self, signals: list[_Signal], samples: int, first: int, last: int) -> Array:
        """The samples [first, last) of `signals` at `samples` a record, as (time, channel)."""
        low, high = first // samples, -(-last // samples)
        block = in_file(self.path, np.uint8, (self.count, self.size), self.start).slab(0, low, high)
        rows = [
            self.physical(signal, block[:, signal.columns])
            if signal.samples == samples
            else self.resampled(signal, samples, low, high)
            for signal in signals
        ]
        return np.array(rows)[:, first - low * samples : last - low * samples].T


def open_edf(path: Path) -> Source:
    """Open an EDF or BDF file, gzipped or not, in volts."""
    fixed, signals, records = _header(path)
    announced, seconds = int(_number(fixed[236:244])), _number(fixed[244:252])
    texts, signals = _texts_and_samples(signals)
    if not signals or seconds <= 0:
        raise InputError(f"{path.name}: it holds annotations but no signals. Give the recording.")
    origin, starts, annotations = _annotations(records, texts)
    discontinuous = fixed[193:197] == b"DF+D"

    def at_stored_rate(sfreq: float) -> tuple[Clock, Fetch]:
        samples = round(sfreq * seconds)
        runs = [Run(0, 0, records.count * samples)]
        if discontinuous:
            runs = _runs(starts, records.count, samples, sfreq)
        return Clock(sfreq, runs), lambda picks, first, last: records.read(
            [signals[i] for i in picks], samples, first, last
        )

    left_out, brain = _brain_signals(signals)
    clock, fetch = at_stored_rate(max(signals[i].samples for i in brain) / seconds)
    kind = "BDF" if records.width == 3 else "EDF" + "+" * bool(texts)
    source = Source(path, kind, clock, [s.label for s in signals], fetch, left_out=left_out)
    source.annotations, source.start_time = annotation_table(annotations), _start(fixed, origin)
    _settle_units(source, signals, brain)
    if len(set(rates := [signal.samples / seconds for signal in signals])) > 1:
        source.rates, source.at_stored_rate = rates, at_stored_rate
    source.doubts += _doubts(announced, records.count, seconds, [] if discontinuous else starts)
    return source


def _doubts(announced: int, count: int, seconds: float, starts: list[float]) -> Iterator[str]:
    """On a file of `count` records of `seconds` each, which should begin at `starts` unbroken."""
    if 0 < announced != count:
        yield (
            f"its header announces {announced * seconds:g} s but it holds {count * seconds:g} s, "
            "which are read. It may have been cut short, or not closed properly."
        )
    if len(starts) == count and (pauses := np.diff(starts) - seconds).max(initial=0) > seconds / 2:
        yield (
            f"it is marked as continuous, and read so, but its records pause for {pauses.max():g} "
            "s. Later annotations may miss their samples. Export it as EDF+D."
        )


def _header(path: Path) -> tuple[bytes, list[_Signal], _Records]:
    with path.open("rb") as stream:
        scratch = Scratch() if stream.read(2) == b"\x1f\x8b" else None
    if scratch:  # A gzip stream cannot be entered in the middle.
        packed, path = path, scratch.folder / path.stem
        with gzip.open(packed) as stream, path.open("wb") as copy, suppress(EOFError):
            shutil.copyfileobj(stream, copy, 1 << 13)
    with path.open("rb") as stream:
        fixed = stream.read(256)
        if len(fixed) < 256 or not fixed.startswith((b"0", b"\xffBIOSEMI")):
            raise ValueError("it does not start with an EDF header")
        n_signals, width = int(_number(fixed[252:256])), 3 if fixed[0] == 0xFF else 2
        signals = _signals(stream.read(256 * n_signals), n_signals, width)
    start, size = 256 * (n_signals + 1), signals[-1].columns.stop
    count = (path.stat().st_size - start) // size
    return fixed, signals, _Records(path.absolute(), start, size, count, width, scratch)


def _texts_and_samples(signals: list[_Signal]) -> tuple[list[_Signal], list[_Signal]]:
    texts = [s for s in signals if s.label.casefold() in ("edf annotations", "bdf annotations")]
    return texts, [s for s in signals if s not in texts and s.samples]


def _brain_signals(signals: list[_Signal]) -> tuple[dict[int, str], list[int]]:
    """The positions of the signals that are none, with the reason, and of those that are."""
    left_out = non_brain_by_name([signal.label for signal in signals])
    left_out |= {i: NOT_BRAIN for i, signal in enumerate(signals) if is_other_unit(signal.unit)}
    return left_out, [i for i in range(len(signals)) if i not in left_out] or list(left_out)


def _settle_units(source: Source, signals: list[_Signal], brain: list[int]) -> None:
    """Give a signal without a known unit that of another with the same step, or else doubt it."""
    known = {signals[i].gain: signals[i].volts for i in brain if signals[i].volts}
    if alike := [i for i in brain if not signals[i].volts and signals[i].gain in known]:
        for i in alike:
            signals[i] = replace(signals[i], volts=known[signals[i].gain])
        source.remarks.append(
            f"{listing(source.channels[i] for i in alike)} state no known unit, and are given "
            "that of the channels with the same range."
        )
    unknown = [f"{source.channels[i]} ({signals[i].unit!r})" for i in brain if not signals[i].volts]
    source.units = "" if unknown else "V"
    if unknown and known:
        source.doubts.append(
            f"the unit of {listing(unknown)} is unknown, so these are read as stored and the rest "
            "in volts. Any reference would mix the two scales: leave them out."
        )


def _start(fixed: bytes, origin: float) -> datetime | None:
    """The header's dd.mm.yy and hh.mm.ss, and the first record's time. Years run from 1985."""
    with suppress(ValueError, OverflowError):
        fields = re.findall(rb"\d+", fixed[168:176] + b" " + fixed[176:184])
        day, month, year, hour, minute, second = map(int, fields)
        year += 1900 if year >= 85 else 2000
        return datetime(year, month, day, hour, minute, second) + timedelta(seconds=origin)
    return None


def _number(field: bytes) -> float:
    return float(field.split(b"\0")[0].replace(b",", b"."))


def _signals(header: bytes, n_signals: int, width: int) -> list[_Signal]:
    """The signals of a header, which lists each field for all signals before the next field."""
    if n_signals < 1 or len(header) < 256 * n_signals:
        raise ValueError("its header is incomplete")
    layout = [(name, f"S{size}", (n_signals,)) for name, size in _FIELD_WIDTHS.items()]
    fields, signals, column = np.frombuffer(header, layout, 1)[0], [], 0
    for label, _, unit, *ranges, _, count in zip(*fields, strict=True):
        label, unit = (decode(text).strip(" \0") for text in (label, unit))
        low, high, digital_low, digital_high = map(_number, ranges)
        samples = int(_number(count))
        gain = ((high - low) or 1) / ((digital_high - digital_low) or 1)
        offset, columns = low - digital_low * gain, slice(column, column + samples * width)
        signals.append(_Signal(label, unit, volts_per(unit), gain, offset, samples, columns))
        column = columns.stop
    return signals


def _annotations(records: _Records, texts: list[_Signal]) -> tuple[float, list[float], list[Mark]]:
    """The first record's time; and from there, each record's start and the annotations."""
    starts: list[float] = []
    found = []
    for signal in texts:
        for slot in records.slots(signal, 0, records.count):
            lists = _ANNOTATION_LIST.findall(_UNCLOSED_LIST.sub(b"\0", slot.rstrip(b"\0")))
            for i, (onset, duration, words) in enumerate(lists):
                if i == 0 and signal is texts[0] and words.startswith(b"\x14"):
                    starts.append(float(onset))
                found += [(onset, duration, word) for word in words.split(b"\x14") if word]
    origin = starts[0] if starts else 0.0
    rows = [(float(at) - origin, float(length or 0), decode(text)) for at, length, text in found]
    return origin, [start - origin for start in starts], rows


def _runs(starts: list[float], n_records: int, samples: int, sfreq: float) -> list[Run]:
    """The unbroken stretches of an EDF+D file."""
    lateness = np.diff(starts) * sfreq - samples
    if len(starts) != n_records or (lateness < -samples / 2).any():
        raise ValueError("it is discontinuous, and its records' times are missing or out of order")
    edges = np.array([0, *np.flatnonzero(lateness > 1) + 1, n_records])
    return runs_at(np.array(starts)[edges[:-1]], np.diff(edges) * samples, sfreq)

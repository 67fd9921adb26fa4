"""EDF, EDF+, BDF and BDF+ (Kemp et al. 1992; Kemp and Olivan 2003).

MNE and edfio close up the gaps of EDF+D and fail on Latin-1 or run-together annotations.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dynconn.core.arrays import Array
from dynconn.core.errors import InputError
from dynconn.data.channels import NOT_BRAIN, non_brain_by_name
from dynconn.data.clock import Clock, Run, runs_at
from dynconn.io.formats.lazy import in_file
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
_VOLTS = {"v": 1.0, "mv": 1e-3, "uv": 1e-6, "μv": 1e-6, "ƒêv": 1e-6, "nv": 1e-9}
_OTHER_UNITS = {"%", "bpm", "boolean", "degc", "°c", "mmhg", "cmh2o", "l/min"}
_ANNOTATION_LIST = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\0]*)")
_UNCLOSED_LIST = re.compile(rb"(?<=\x14\x14)(?=[+-]\d+\.\d+[\x14\x15][^\0])")
"""Where Nihon Kohden's exports run a record's time and the first annotation together."""
_WHOLE_CHANNEL = 1 << 20
"""A channel of another rate is resampled in one piece if that takes fewer samples than this."""


@dataclass(frozen=True)
class _Signal:
    label: str
    unit: str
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
        return digital * signal.gain + signal.offset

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
    """Open an EDF or BDF file at the highest rate among its brain signals, in volts."""
    fixed, signals, records = _header(path)
    announced, seconds = int(_number(fixed[236:244])), _number(fixed[244:252])
    texts = [s for s in signals if s.label.casefold() in ("edf annotations", "bdf annotations")]
    signals = [s for s in signals if s not in texts and s.samples]
    if not signals or seconds <= 0:
        raise InputError(f"{path.name}: it holds annotations but no signals. Give the recording.")
    left_out, samples, units = _brain_signals(signals)
    onsets, annotations = _annotations(records, texts)
    clock = Clock(samples / seconds, [Run(0, 0, records.count * samples)])
    if fixed[193:197] == b"DF+D":
        clock.runs = _runs(onsets, records.count, samples, clock.sfreq)
    cut_short = (
        f"its header announces {announced * seconds:g} s but it holds {records.count * seconds:g} "
        "s, which are read. It may have been cut short, or not closed properly."
    )
    return Source(
        path,
        "BDF" if records.width == 3 else "EDF" + "+" * bool(texts),
        clock,
        [signal.label for signal in signals],
        lambda picks, first, last: records.read([signals[i] for i in picks], samples, first, last),
        units,
        annotation_table(annotations),
        left_out=left_out,
        resampled={i: s.samples / seconds for i, s in enumerate(signals) if s.samples != samples},
        doubts=[cut_short] if 0 < announced != records.count else [],
    )


def _header(path: Path) -> tuple[bytes, list[_Signal], _Records]:
    with path.open("rb") as stream:
        fixed = stream.read(256)
        if len(fixed) < 256 or not fixed.startswith((b"0", b"\xffBIOSEMI")):
            raise ValueError("it does not start with an EDF header")
        n_signals, width = int(_number(fixed[252:256])), 3 if fixed[0] == 0xFF else 2
        signals = _signals(stream.read(256 * n_signals), n_signals, width)
    start, size = 256 * (n_signals + 1), signals[-1].columns.stop
    count = (path.stat().st_size - start) // size
    return fixed, signals, _Records(path.absolute(), start, size, count, width)


def _brain_signals(signals: list[_Signal]) -> tuple[dict[int, str], int, str]:
    """The signals that are none, and the most samples a record and the unit of those that are."""
    left_out = non_brain_by_name([signal.label for signal in signals])
    left_out |= {i: NOT_BRAIN for i, s in enumerate(signals) if s.unit in _OTHER_UNITS}
    brain = [signal for i, signal in enumerate(signals) if i not in left_out] or signals
    units = "V" if all(signal.unit in _VOLTS for signal in brain) else ""
    return left_out, max(signal.samples for signal in brain), units


def _number(field: bytes) -> float:
    return float(field.split(b"\0")[0].replace(b",", b"."))


def _signals(header: bytes, n_signals: int, width: int) -> list[_Signal]:
    """The signals of a header, which lists each field for all signals before the next field."""
    if n_signals < 1 or len(header) < 256 * n_signals:
        raise ValueError("its header is incomplete")
    fields, at = {}, 0
    for name, size in _FIELD_WIDTHS.items():
        fields[name] = [header[at + i * size : at + (i + 1) * size] for i in range(n_signals)]
        at += size * n_signals
    signals, column = [], 0
    for i in range(n_signals):
        label, unit = (decode(fields[name][i]).strip(" \0") for name in ("label", "unit"))
        low, high, digital_low, digital_high = (
            _number(fields[f"{kind}_{end}"][i])
            for kind in ("physical", "digital")
            for end in ("min", "max")
        )
        unit, samples = unit.casefold(), int(_number(fields["samples"][i]))
        gain, volts = ((high - low) or 1) / ((digital_high - digital_low) or 1), _VOLTS.get(unit, 1)
        offset, columns = low - digital_low * gain, slice(column, column + samples * width)
        signals.append(_Signal(label, unit, gain * volts, offset * volts, samples, columns))
        column = columns.stop
    return signals


def _annotations(
    records: _Records, texts: list[_Signal]
) -> tuple[list[float], list[tuple[float, float, str]]]:
    """Each record's start and the annotations, in seconds from the first sample."""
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
    return [start - origin for start in starts], rows


def _runs(starts: list[float], n_records: int, samples: int, sfreq: float) -> list[Run]:
    """The unbroken stretches of an EDF+D file."""
    lateness = np.diff(starts) * sfreq - samples
    if len(starts) != n_records or (lateness < -samples / 2).any():
        raise ValueError("it is discontinuous, and its records' times are missing or out of order")
    edges = np.array([0, *np.flatnonzero(lateness > 1) + 1, n_records])
    return runs_at(np.array(starts)[edges[:-1]], np.diff(edges) * samples, sfreq)

"""Neuralynx: one .ncs file a channel, in time-stamped records of 512 samples.

neo fails on channel names with spaces and on a file cut short, reads the padding of a short record
as samples, and finds a gap after every record if the header misstates the rate.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import chain
from pathlib import Path

import numpy as np

from dynconn.core.arrays import Array
from dynconn.core.errors import InputError
from dynconn.data.channels import listing
from dynconn.data.clock import Clock, Run
from dynconn.io.files import natural_order, reading, suffix_of, usable_path
from dynconn.io.formats.lazy import LazyArray, in_file
from dynconn.io.source import Source, annotation_table
from dynconn.io.text.decoding import decode

_HEADER_SIZE, _SAMPLES, _RECORDS_PER_BLOCK = 16384, 512, 16384
_JITTER = 250
"""Microseconds by which a stamp may be late without a sample being lost, as on ATLAS systems."""
_RECORD = np.dtype(
    [("stamp", "<u8"), ("id", "<u4"), ("rate", "<u4"), ("valid", "<u4"), ("data", "<i2", _SAMPLES)]
)
_EVENT = np.dtype([("packet", "V6"), ("stamp", "<u8"), ("codes", "V42"), ("text", "S128")])

Stretch = tuple[int, int, int]
"""Samples taken without a break: their first stamp (µs), their first record and their number."""


@dataclass(frozen=True)
class _File:
    path: Path
    channel: str
    rate: float
    volts: float
    delay: float
    """Microseconds by which the amplifier's filters hold the signal back."""
    records: LazyArray
    extent: tuple[int, int, int]
    """The number of records and the first and last stamp. Files that share it share their gaps."""


def find(path: Path) -> Path | None:
    """`path`, if it is an .ncs file or a folder with one."""
    return path if ".ncs" in map(suffix_of, neuralynx_files(path)) else None


def neuralynx_files(folder: Path) -> list[Path]:
    """The signal and event files of a folder. A file stands for itself."""
    if not folder.is_dir():
        return [folder]
    files = (each for each in folder.iterdir() if suffix_of(each) in (".ncs", ".nev"))
    return sorted((each for each in files if not each.name.startswith(".")), key=natural_order)


def open_neuralynx(path: Path) -> Source:
    """Open one .ncs file or a folder of them, in volts.

    Files with one channel name are parts of one channel. Pauses and lost samples are NaN.
    """
    paths = neuralynx_files(path)
    files, remarks = _usable_files(paths, path)
    scans = {f.extent: _scan(f) for f in {f.extent: f for f in files}.values()}
    sfreq, origin = scans[files[0].extent][0], min(file.extent[1] for file in files)
    runs = {extent: _runs(stretches, origin, sfreq) for extent, (_, stretches) in scans.items()}
    channels = _channels(files)

    def fetch(picks: list[int], first: int, last: int) -> Array:
        parts = ([_placed(f, runs[f.extent], first, last) for f in channels[i]] for i in picks)
        return np.array([np.fmax.reduce(each) for each in parts]).T

    covered = _covered([*chain(*runs.values())])
    if len({tuple(file.extent for file in parts) for parts in channels}) > 1:
        remarks.append("its files cover different times; what a channel lacks is read as missing.")
    names, clock = [parts[0].channel for parts in channels], Clock(sfreq, covered)
    source = Source(path, "Neuralynx", clock, names, fetch, "V", remarks=remarks)
    source.annotations, source.doubts = annotation_table(_events(paths, origin)), [*_doubts(files)]
    if 1e15 <= origin < 1e16:  # Microseconds of UTC. Older systems count from their own start.
        source.start_time = datetime(1970, 1, 1) + timedelta(microseconds=origin)
    source.aliases = {
        p[0].path.stem: name for p, name in zip(channels, source.channels, strict=True)
    }
    return source


def _doubts(files: list[_File]) -> Iterator[str]:
    cut = [f.path.name for f in files if (f.path.stat().st_size - _HEADER_SIZE) % _RECORD.itemsize]
    if cut:
        yield f"{listing(cut)} end(s) within a record, as if cut short."
    if len(delays := sorted({file.delay for file in files})) > 1:
        yield (
            f"the amplifier's filters delay its channels by {delays[0]:g} to {delays[-1]:g} µs, "
            "uncompensated. A less delayed channel will seem to drive a more delayed one."
        )


def _usable_files(paths: list[Path], where: Path) -> tuple[list[_File], list[str]]:
    """The files that hold samples at the most common rate, and remarks on the others."""
    opened = {path.name: _open_file(path) for path in paths if suffix_of(path) == ".ncs"}
    if not (files := list(filter(None, opened.values()))):
        raise InputError(f"{where.name}: it holds headers but no samples. Was anything recorded?")
    rates = Counter(file.rate for file in files)
    rate = max(rates, key=lambda each: (rates[each], each))
    remarks = []
    if empty := [name for name, file in opened.items() if file is None]:
        remarks.append(f"{len(empty)} files hold no samples and are left out: {listing(empty)}.")
    if others := [file.path.name for file in files if file.rate != rate]:
        remarks.append(
            f"{len(others)} files are not sampled at {rate:g} Hz like the rest and are left out: "
            f"{listing(others)}. To read them, put them in a folder of their own."
        )
    return [file for file in files if file.rate == rate], remarks


def _open_file(path: Path) -> _File | None:
    with reading(usable_path(path), "Neuralynx"), path.open("rb") as stream:
        text = decode(stream.read(_HEADER_SIZE).rstrip(b"\0"))
        header = dict(re.findall(r"(?m)^\s*-(\w+)[ \t]+(.*?)\s*$", text))
        if "Neuralynx" not in text and "SamplingFrequency" not in header:
            raise ValueError("it does not start with a Neuralynx header")
        count = (path.stat().st_size - _HEADER_SIZE) // _RECORD.itemsize
        if count < 1:
            return None
        records = in_file(path, _RECORD, (count,), _HEADER_SIZE)
        first, last = records.slab(0, 0, 1)[0], records.slab(0, count - 1, count)[0]
        delay = re.search(r"-DspFilterDelay_\S+\s+(\d+)", text)
        sign = -1 if header.get("InputInverted", "").lower() == "true" else 1
        return _File(
            path,
            header.get("AcqEntName", path.stem).strip('"'),
            float(header.get("SamplingFrequency", first["rate"])),
            sign * float(header.get("ADBitVolts", "1").split()[0]),
            float(delay[1]) if delay and header.get("DspDelayCompensation") == "Disabled" else 0.0,
            records,
            (count, int(first["stamp"]), int(last["stamp"])),
        )


def _channels(files: list[_File]) -> list[list[_File]]:
    """Group the files that continue one another: the same name, at times that do not overlap."""
    channels: list[list[_File]] = []
    for file in files:
        for parts in channels:
            apart = all(p.extent[2] < file.extent[1] or file.extent[2] < p.extent[1] for p in parts)
            if parts[0].channel == file.channel and apart:
                parts.append(file)
                break
        else:
            channels.append([file])
    return channels


def _scan(file: _File) -> tuple[float, list[Stretch]]:
    """A file's rate, and its stretches. One ends where a record is incomplete or the next is late.

    Older amplifiers ran slightly off their nominal rate, so the stamps have the last word on it.
    """
    count = len(file.records)
    stamps, valid = np.empty(count, np.int64), np.empty(count, np.int64)
    for low in range(0, count, _RECORDS_PER_BLOCK):
        high = min(low + _RECORDS_PER_BLOCK, count)
        block = file.records.slab(0, low, high)
        stamps[low:high], valid[low:high] = block["stamp"], np.minimum(block["valid"], _SAMPLES)
    steps, full = np.diff(stamps), valid[:-1] == _SAMPLES
    if (steps < 0).any():
        raise InputError(
            f"{file.path.name}: its time stamps go backwards at record {np.argmax(steps < 0) + 2}. "
            "It is damaged, or the clock was reset; export each stretch on its own."
        )
    usual = np.median(steps[full]) if full.any() else np.inf
    if abs(usual * file.rate / (1e6 * _SAMPLES) - 1) > 0.05:
        usual = 1e6 * _SAMPLES / file.rate
    joined = full & (steps - usual < max(usual / _SAMPLES, _JITTER))
    span = float(steps[joined].sum())
    nominal = abs(span - 1e6 * _SAMPLES * joined.sum() / file.rate) <= max(1e6 / file.rate, 2)
    first = np.flatnonzero([True, *~joined])
    rate = file.rate if nominal else 1e6 * _SAMPLES * int(joined.sum()) / span
    return rate, list(zip(stamps[first], first, np.add.reduceat(valid, first), strict=True))


def _runs(stretches: list[Stretch], origin: int, sfreq: float) -> list[Run]:
    runs, free = [], 0
    for stamp, record, length in stretches:
        position = max(round((stamp - origin) * sfreq / 1e6), free)
        runs.append(Run(position, int(record) * _SAMPLES, int(length)))
        free = position + int(length)
    return [run for run in runs if run.length]


def _covered(runs: list[Run]) -> list[Run]:
    """The stretches of the time axis that any file covers, each addressed by its own position."""
    spans: list[list[int]] = []
    for position, _, length in sorted(runs):
        if spans and position <= spans[-1][1]:
            spans[-1][1] = max(spans[-1][1], position + length)
        else:
            spans.append([position, position + length])
    return [Run(start, start, stop - start) for start, stop in spans]


def _placed(file: _File, runs: list[Run], first: int, last: int) -> Array:
    """A file's volts at the places [first, last) of the time axis, NaN where it has none."""

    def volts(_: list[int], first: int, last: int) -> Array:
        low = first // _SAMPLES
        counts = file.records.slab(0, low, -(-last // _SAMPLES))["data"].reshape(-1, 1)
        return counts[first - low * _SAMPLES : last - low * _SAMPLES] * file.volts

    # The empty run makes a file that ends early end in NaN.
    return Clock(file.rate, [*runs, Run(last, 0, 0)]).spread(volts)([0], first, last)[:, 0]


def _events(paths: list[Path], origin: int) -> Iterator[tuple[float, float, str]]:
    for path in (each for each in paths if suffix_of(each) == ".nev"):
        raw = usable_path(path).read_bytes()[_HEADER_SIZE:]
        for _, stamp, _, text in np.frombuffer(raw, _EVENT, len(raw) // _EVENT.itemsize):
            yield (int(stamp) - origin) / 1e6, 0.0, decode(text.split(b"\0")[0]).strip()

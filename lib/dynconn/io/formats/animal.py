"""Open Ephys, Intan, SpikeGLX, Blackrock, Spike2 and Plexon, through neo."""

import re
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dynconn.core.errors import InputError
from dynconn.data.channels import listing
from dynconn.data.spans import Mark
from dynconn.io.files import beside, existing, natural_order, suffix_of
from dynconn.io.formats.scratch import Scratch
from dynconn.io.formats.segments import jumps_in
from dynconn.io.formats.through_neo import Segment, Stream, events_of, neo_source, segment_start
from dynconn.io.formats.variables import WhichVariableError
from dynconn.io.source import Source

Stamped = tuple[list[int], list[float]]

NSX = tuple(f".ns{number}" for number in range(1, 7))
_INTAN = (".rhd", ".rhs")


def _parsed(reader: Any, scratch: Scratch | None = None) -> Any:
    reader.parse_header()
    reader.scratch = scratch
    return reader


def _below(folder: Path, pattern: str, depth: int) -> list[Path]:
    """The visible files that match, in a folder and down to `depth` folders below it."""
    found = (each for level in range(depth + 1) for each in folder.glob("*/" * level + pattern))
    return sorted((each for each in found if not each.name.startswith(".")), key=natural_order)


def _counted(counter: Any, rate: float) -> Stamped:
    """The stamps of a segment that has a number for every sample."""
    places = [0, *jumps_in(counter, 0, len(counter) - 1)]
    return places, [int(counter[place]) / rate for place in places]


def find_open_ephys(path: Path) -> Path | None:
    """The folder to open: a session, a node, an experiment or one recording."""
    if path.name == "continuous.dat":
        path = path.absolute().parent.parent.parent / "structure.oebin"
    if suffix_of(path) in (".oebin", ".continuous", ".openephys"):
        return path.absolute().parent if path.exists() else None
    is_one = path.is_dir() and (_below(path, "*.continuous", 0) or _below(path, "*.oebin", 3))
    return path if is_one else None


def open_ephys_files(folder: Path) -> list[Path]:
    patterns = "*.oebin", "*.continuous", "*.events", "continuous.dat", "*.npy"
    return [each for pattern in patterns for each in _below(folder, pattern, 6)]


def open_open_ephys(path: Path, variable: str | None) -> Source:
    """Open the binary or the legacy format. An experiment's recordings have gaps between them."""
    from neo.rawio import OpenEphysBinaryRawIO, OpenEphysRawIO

    if _below(path, "*.continuous", 0):
        reader = _without_filling(OpenEphysRawIO(str(path.absolute())))
        return neo_source(path, "Open Ephys", [reader], variable, _legacy_stamps)
    experiments = sorted({each.parent.parent for each in _below(path.absolute(), "*.oebin", 3)})
    if len({(each.parent.parent, each.name) for each in experiments}) > 1:
        raise InputError(
            f"{path.name}: it holds several experiments, each with its own clock. Give the path of "
            f"one: {listing(each.relative_to(path.absolute()) for each in experiments)}."
        )
    reader = _parsed(OpenEphysBinaryRawIO(str(path.absolute())))
    return neo_source(
        path, "Open Ephys", [reader], variable, _open_ephys_stamps, _open_ephys_events
    )


def _without_filling(reader: Any) -> Any:
    """neo fills the legacy format's pauses with zeros, and loses samples next to them."""
    reader.logger.setLevel("ERROR")
    _parsed(reader)._gap_mode = False
    for index, files in reader._sigs_memmap.items():
        if len({len(records) for records in files.values()}) > 1:
            raise ValueError("its channels have lost different samples")
        reader._sig_length[index] = files[0]["samples"].size
    return reader


def _legacy_stamps(segment: Segment, stream: Stream) -> Stamped:
    records = segment.reader._sigs_memmap[segment.number][0]
    places = records["samples"].shape[1] * np.arange(len(records))
    return places.tolist(), (records["timestamp"] / stream.rate).tolist()


def _stored(segment: Segment, stream: Stream) -> tuple[Path, int]:
    """The folder of a stream in the binary format, and the number of its samples."""
    buffer = stream.channels["buffer_id"][0]
    stored = segment.reader.get_analogsignal_buffer_description(0, segment.number, buffer)
    return Path(stored["file_path"]).parent, stored["shape"][0]


def _open_ephys_stamps(segment: Segment, stream: Stream) -> Stamped:
    """neo closes up lost samples, which the numbers stored beside the samples give away."""
    folder, size = _stored(segment, stream)
    numbers = folder / "sample_numbers.npy"
    counter = np.load(numbers if numbers.exists() else folder / "timestamps.npy", mmap_mode="r")
    if len(counter) != size or counter.dtype.kind == "f":
        return segment_start(segment, stream)  # Old versions fill such gaps with zeros.
    return _counted(counter, stream.rate)


def _open_ephys_events(segment: Segment, stream: Stream) -> Iterator[Mark]:
    """neo times events by the clock that all streams share, but samples by their own numbers."""
    folder = _stored(segment, stream)[0]
    own = [folder / "timestamps.npy", folder / "sample_numbers.npy"]
    for events in segment.reader._evt_streams[0][segment.number].values():
        if "sample_numbers" in events and events["folder_name"].split("/")[0] == folder.name:
            events["timestamps"] = events["sample_numbers"][events.get("rising", ...)] / stream.rate
        elif all(map(Path.exists, own)):
            shared, numbers = (np.load(file, mmap_mode="r") for file in own)
            if len(shared) == len(numbers) > 0 and shared[0] >= 0:
                at = np.minimum(np.searchsorted(shared, events["timestamps"]), len(shared) - 1)
                events["timestamps"] = events["timestamps"] - shared[at] + numbers[at] / stream.rate
    return events_of(segment, stream)


def find_intan(path: Path) -> Path | None:
    """The header of a recording spread over .dat files, or a folder of consecutive files."""
    if suffix_of(path) in _INTAN:
        return path
    folder = path.parent if suffix_of(path) == ".dat" or path.name == "settings.xml" else path
    headers = [folder / f"info{suffix}" for suffix in _INTAN if (folder / f"info{suffix}").exists()]
    return headers[0] if headers else path if path.is_dir() and intan_files(path) else None


def intan_files(path: Path) -> list[Path]:
    if path.is_dir():
        return [each for each in _below(path, "*", 0) if suffix_of(each) in _INTAN]
    patterns = ("*.dat", "settings.xml") if path.stem == "info" else ()
    return [path, *(each for pattern in patterns for each in _below(path.parent, pattern, 0))]


def open_intan(path: Path, variable: str | None) -> Source:
    """Open a file in any of Intan's three layouts, or the files of a folder one after another."""
    from neo.rawio import IntanRawIO

    class Reader(IntanRawIO):
        def _assert_timestamp_continuity(self) -> None:
            """neo would load every stamp, and refuse a file with gaps."""

    def reader_of(file: Path) -> Any:
        scratch = Scratch() if file.suffix not in _INTAN else None
        return _parsed(Reader(scratch.link(file.name.lower(), file) if scratch else file), scratch)

    readers = [reader_of(file) for file in (intan_files(path) if path.is_dir() else [path])]
    if len({each.header["signal_channels"].tobytes() for each in readers}) > 1:
        raise InputError(
            f"{path.name}: its files differ in channels or rate. Give the path of one."
        )
    return neo_source(path, "Intan", readers, variable, _intan_stamps)


def _intan_stamps(segment: Segment, stream: Stream) -> Stamped:
    stored = segment.reader._raw_data["timestamp"]
    counter = (stored[0] if isinstance(stored, list) else stored).flat
    if stream.rate != segment.reader.header["signal_channels"]["sampling_rate"].max():
        return [0], [int(counter[0]) / segment.reader._max_sampling_rate]
    return _counted(counter, stream.rate)


def find_spikeglx(path: Path) -> Path | None:
    """A .bin file that has its .meta, or a folder of such pairs."""
    if path.is_dir():
        return path if spikeglx_files(path) else None
    if suffix_of(path) not in (".bin", ".meta"):
        return None
    pair = existing(path, [".bin", ".meta"])
    return pair[0] if len(pair) == 2 else None


def spikeglx_files(path: Path) -> list[Path]:
    found = _below(path, "*.bin", 1) if path.is_dir() else [path]
    pairs = ((each, beside(each, f"{each.stem}.meta")) for each in found)
    return [file for pair in pairs if pair[1].exists() for file in pair]


def open_spikeglx(path: Path, variable: str | None) -> Source:
    """Open one file, or all of a run. Its digital lines are channels, not annotations."""
    from neo.rawio import SpikeGLXRawIO

    scratch, files = Scratch(), spikeglx_files(path)  # neo takes all that lies in a folder.
    for i, file in enumerate(files):
        scratch.link(f"{i // 2}{suffix_of(file)}", file)
    reader = _parsed(SpikeGLXRawIO(str(scratch.folder)), scratch)
    source = neo_source(path, "SpikeGLX", [reader], variable, events=lambda *_: iter(()))
    created = min(info["meta"].get("fileCreateTime", "") for info in reader.signals_info_list)
    source.start_time = pd.Timestamp(created).to_pydatetime() if created else None
    return source


def open_blackrock(path: Path, variable: str | None) -> Source:
    """Open one .nsX file, with the events of the .nev beside it."""
    from neo.rawio import BlackrockRawIO

    scratch, present = Scratch(), list(map(suffix_of, existing(path, NSX)))
    suffix = suffix_of(path)
    if suffix == ".nev":
        streams = {f"nsx{each[-1]}": f"({path.stem}{each})" for each in present}
        if len(present) > 1 and variable not in streams:
            raise WhichVariableError(path, "it belongs to several streams.", streams)
        suffix = f".ns{variable[-1]}" if variable and variable in streams else present[0]
    for each in suffix, ".nev":
        scratch.link(f"link{each}", beside(path, path.stem + each))
    reader = _parsed(BlackrockRawIO(scratch.folder / "link", gap_tolerance_ms=0), scratch)
    return neo_source(path, "Blackrock", [reader], variable)


def find_blackrock(path: Path) -> Path | None:
    """Neuralynx also calls its events .nev."""
    is_events = suffix_of(path) == ".nev" and existing(path, NSX)
    return path if is_events or suffix_of(path) in NSX else None


def blackrock_files(path: Path) -> list[Path]:
    return [path, *existing(path, NSX if suffix_of(path) == ".nev" else [".nev"])]


def open_spike2(path: Path, variable: str | None) -> Source:
    """Open a 32-bit .smr file. Channels at one rate form a stream, named after any of them."""
    from neo.rawio import Spike2RawIO

    reader = _parsed(Spike2RawIO(str(path.absolute()), try_signal_grouping=False))
    return neo_source(path, "Spike2", [reader], variable, events=_spike2_events)


def _spike2_events(segment: Segment, stream: Stream) -> Iterator[Mark]:
    """A key press answers to its letter, of which the file has the code."""
    for onset, duration, text in events_of(segment, stream):
        key = re.fullmatch(r"Keyboard/(\d+)", text)
        typed = key and 32 < int(key[1]) < 127
        yield onset, duration, f"Keyboard/{chr(int(key[1]))}" if key and typed else text


def open_plexon(path: Path, variable: str | None) -> Source:
    """Open the continuous channels of a .plx file."""
    from neo.rawio import PlexonRawIO

    reader = _parsed(PlexonRawIO(str(path.absolute()), progress_bar=False))
    reader.header["signal_channels"]["units"] = "mV"  # neo scales to these, and names no unit.
    # neo misplaces blocks of unequal size, and reads the end of the last one as zeros.
    for channel, blocks in reader._data_blocks[5].items():
        closed = np.append(blocks, np.zeros(1, blocks.dtype))
        closed["cumsum"] = np.cumsum([0, *blocks["size"] // 2])
        reader._data_blocks[5][channel] = closed
    source = neo_source(path, "Plexon", [reader], variable, _plexon_stamps)
    if source.start_time:
        source.start_time += timedelta(seconds=source.clock.origin)
    return source


def _plexon_stamps(segment: Segment, stream: Stream) -> Stamped:
    """neo closes up pauses, and starts every channel at 0."""
    blocks = segment.reader._data_blocks[5][int(stream.channels["id"][0])][:-1]
    return list(blocks["cumsum"]), list(blocks["timestamp"] / segment.reader._global_ssampling_rate)

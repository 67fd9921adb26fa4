"""Micromed, Nihon Kohden, Persyst, Nicolet, Curry and MEF3, through neo, MNE and pymef."""

import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import redirect_stdout
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dynconn.core.arrays import Array
from dynconn.core.errors import InputError
from dynconn.data.channels import listing, non_brain_by_name
from dynconn.data.spans import Mark
from dynconn.io.files import beside, natural_order, suffix_of, usable_partner
from dynconn.io.formats.scratch import Scratch
from dynconn.io.formats.segments import after_pauses, clock_of
from dynconn.io.formats.through_mne import QUIET, from_epochs, from_raw, named_file, setting
from dynconn.io.formats.through_neo import neo_source
from dynconn.io.formats.units import volts_per
from dynconn.io.source import Source, annotation_table
from dynconn.io.text.decoding import decode, read_text

NIHON_KOHDEN = (".21e", ".pnt", ".log", ".cmt", ".cn2", ".cn3", ".11d")
_MEF_SLACK, _PERSYST_SLACK = 1.5, 1.0
"""By how many samples, and seconds, the times in these files may stray without a pause."""


def open_micromed(path: Path) -> Source:
    """Open a .trc file of System 98. The cuts of a reduced file are gaps."""
    from neo.rawio import MicromedRawIO

    reader = MicromedRawIO(str(path.absolute()))
    reader.parse_header()
    units = reader.header["signal_channels"]["units"]
    units[units == "1"] = "V"
    source = neo_source(path, "Micromed", [reader], None)
    marks = source.annotations  # neo gives their places among the stored samples.
    marks["onset"] = after_pauses(marks["onset"], source.clock)
    marks["text"] = marks["text"].str.removeprefix("Note/")
    if source.start_time:
        source.start_time += timedelta(seconds=source.clock.origin)
    return source


def find_nihon_kohden(path: Path) -> Path | None:
    """BrainVision and Neuroscope also call their files .eeg."""
    if suffix_of(path) not in (".eeg", *NIHON_KOHDEN):
        return None
    if not (data := beside(path, f"{path.stem}.eeg")).is_file():
        return None
    with data.open("rb") as stream:
        signed = re.match(rb"(EEG|QI|DAE)-\d{3}", stream.read(16))
    return data if signed or beside(path, f"{path.stem}.21e").exists() else None


def open_nihon_kohden(path: Path) -> Source:
    """Open an .eeg file, with the names in its .21e, the date in .pnt and the notes in .log."""
    import mne

    scratch = Scratch()  # MNE overlooks suffixes in lower case.
    links = [
        scratch.link(f"link{suffix.upper()}", beside(path, path.stem + suffix))
        for suffix in (".eeg", *NIHON_KOHDEN)
    ]
    raw = mne.io.read_raw_nihon(links[0], encoding="latin1", **QUIET)
    raw.filenames = [path.absolute()]
    source = from_raw(path, "Nihon Kohden", raw)
    # MNE takes any name with an X or a Z in it, even CZ, for another kind of signal.
    source.left_out = non_brain_by_name(source.channels) | {
        i: reason
        for i, reason in source.left_out.items()
        if re.fullmatch(r"\$.*|Mark\d|NA\d+|DC\d+|Z", source.channels[i])
    }
    texts = source.annotations["text"]
    source.annotations["text"] = texts.map(lambda text: decode(text.encode("latin1")))
    if not links[1].exists():
        source.doubts.append(f"{path.stem}.21E is missing, so the channels have default names.")
    if not links[3].exists():
        source.remarks.append(f"{path.stem}.LOG is missing, so there are no annotations.")
    return source


def persyst_files(layout: Path) -> list[Path]:
    """The layout and the samples."""
    return [layout, named_file(layout, "File", ".dat")]


def open_persyst(path: Path) -> Source:
    """Open a .lay file. MNE gets a copy without the patient, on whose dates it often fails."""
    import mne

    text, data, scratch = read_text(path), usable_partner(path, persyst_files(path)[1]), Scratch()
    if setting(text, "FileType").casefold() != "interleaved" or setting(text, "HeaderLength") > "0":
        raise ValueError(f"it is the layout of {data.name}, which is of another kind")
    scratch.link("link.dat", data)
    info = re.sub(r"(?im)^File[ \t]*=.*", "File=link.dat", _section(text, "FileInfo"))
    names = [line.rpartition("=")[0] for line in _section(text, "ChannelMap").splitlines()]
    numbers = "".join(f"{i}={i}\n" for i in range(len(names)))
    patient = "BirthDate=1/1/00\nSex=\nHand=\nTestDate=2000.01.01\nTestTime=00:00:00"
    copy = f"[FileInfo]\n{info}\n[Patient]\n{patient}\n[ChannelMap]\n{numbers}"
    raw = mne.io.read_raw_persyst(scratch.write("copy.lay", copy), **QUIET)
    raw.filenames = [data.absolute()]
    names = [name.upper().split("-REF")[0] for name in names]  # As MNE spells them.
    source = from_raw(path, "Persyst", raw, names, _persyst_clock(text, raw))
    source.annotations = annotation_table(_persyst_comments(text, source))
    day_first = "-" in (date := setting(text, "TestDate"))
    start = pd.to_datetime(f"{date} {setting(text, 'TestTime')}", "coerce", day_first)
    source.start_time = None if pd.isna(start) else start.to_pydatetime()
    return source


def _section(layout: str, name: str) -> str:
    found = re.search(rf"(?ims)^\[{name}\][ \t]*$(.*?)(?=^\[|\Z)", layout)
    return "\n".join(filter(str.strip, found[1].splitlines())) if found else ""


def _persyst_clock(layout: str, raw: Any) -> Any:
    """MNE closes up the pauses that [SampleTimes] gives, in seconds from midnight."""
    entries = re.findall(r"(?m)^\s*(\d+)\s*=\s*([\d.]+)", _section(layout, "SampleTimes"))
    if len(entries) < 2:
        return None
    places, times = np.array(entries, float).T
    times += 86400 * np.r_[0, np.cumsum(np.diff(times) < -_PERSYST_SLACK)]
    times -= times[0] - places[0] / raw.info["sfreq"]
    places, times = np.r_[0, places], np.r_[0, times]
    return clock_of(places, times, raw.n_times, raw.info["sfreq"], _PERSYST_SLACK)


def _persyst_comments(layout: str, source: Source) -> Iterator[Mark]:
    for line in _section(layout, "Comments").splitlines():
        onset, duration, _, _, text = line.split(",", 4)
        yield float(after_pauses(float(onset), source.clock)), float(duration), text.strip()


def open_nicolet(path: Path) -> Source:
    """Open a .data file with its .head, as the EPILEPSIAE database has them."""
    import mne

    header = usable_partner(path, beside(path, f"{path.stem}.head"), "its header is")
    lines = filter(None, map(str.strip, read_text(header).splitlines()))
    scratch = Scratch()
    scratch.write("link.head", "".join(f"{line}\n" for line in lines))
    raw = mne.io.read_raw_nicolet(scratch.link("link.data", path), "eeg", **QUIET)
    raw.filenames = [path.absolute()]
    return from_raw(path, "Nicolet", raw)


def open_curry(path: Path) -> Source:
    """Open a continuous or epoched recording of Curry 7, 8 or 9."""
    import mne

    with redirect_stdout(io.StringIO()):
        data = mne.io.read_raw_curry(path, **QUIET)
    return (from_epochs if hasattr(data, "events") else from_raw)(path, "Curry", data)


def open_mef(path: Path) -> Source:
    """Open a .mefd folder with pymef: MNE's reader on top of it closes up the gaps."""
    try:
        from pymef.mef_session import MefSession
    except ImportError:
        raise InputError(
            f"{path.name}: reading MEF3 needs pymef. Run `pip install 'dynconn[mef]'`."
        ) from None

    session = MefSession(str(path.absolute()), "")
    every = sorted(session.read_ts_channel_basic_info(), key=lambda c: natural_order(c["name"]))
    extents = [tuple(c[key].item() for key in ("fsamp", "nsamp", "start_time")) for c in every]
    sfreq, n_stored, start = usual = Counter(extents).most_common(1)[0][0]
    channels = [c for c, extent in zip(every, extents, strict=True) if extent == usual]
    names = [c["name"] for c in channels]
    volts = [volts_per(decode(c["unit"][0])) for c in channels]
    gain = np.array([c["ufact"].item() or 1 for c in channels]) * [each or 1 for each in volts]

    def fetch(picks: list[int], first: int, last: int) -> Array:
        counts = session.read_ts_channels_sample([names[i] for i in picks], [first, last])
        return np.asarray(np.transpose(counts) * gain[picks])

    _, lengths, _, stamps = session.get_channel_toc(names[0])
    places, times = np.cumsum(lengths) - lengths, (stamps - start) / 1e6
    clock = clock_of(places, times, n_stored, sfreq, _MEF_SLACK / sfreq)
    source = Source(path, "MEF3", clock, names, fetch, "V" * all(volts))
    source.annotations = annotation_table(_mef_records(session, start))
    source.start_time = _mef_start(session, names[0], start)
    if others := {c["name"] for c in every} - {*names}:
        source.remarks.append(
            f"{listing(sorted(others))} differ from the rest in rate or extent, and are left out."
        )
    return source


def _mef_start(session: Any, channel: str, start: int) -> datetime:
    """Stamps are microseconds of UTC, and the zone is optional."""
    zone = session.session_md["time_series_channels"][channel]["section_3"]["GMT_offset"].item()
    return datetime(1970, 1, 1) + timedelta(seconds=zone * (abs(zone) < 86400), microseconds=start)


def _mef_records(session: Any, start: int) -> Iterator[Mark]:
    for record in session.read_records() if "records_info" in session.session_md else []:
        onset = record.get("earliest_onset") or record["time"]
        text = record.get("text") or record["type"]
        yield (onset - start) / 1e6, record.get("duration", 0) / 1e6, text

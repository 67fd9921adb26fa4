"""The formats that MNE reads: BrainVision, FIF, EEGLAB, and whichever others it knows."""

import os
import re
import warnings
from contextlib import suppress
from datetime import timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dynconn.core.arrays import Array
from dynconn.core.errors import InputError
from dynconn.data.channels import non_brain_in_mne
from dynconn.data.clock import Clock, Run
from dynconn.data.mne_objects import epoch_conditions
from dynconn.data.spans import marked_spans, marks_of
from dynconn.io.files import beside, suffix_of, usable_partner
from dynconn.io.formats.epochs import panel_source
from dynconn.io.formats.scratch import Scratch
from dynconn.io.formats.units import volts_per
from dynconn.io.source import Source, annotation_table
from dynconn.io.text.decoding import read_text

QUIET = {"verbose": "critical"}
_CHANNEL = re.compile(r"(?im)^Ch(\d+)=([^,\n]*)(.*)")
_MNE_UNITS: dict[float | None, str] = {1.0: "V", 1e-3: "mV", 1e-6: "uV", 1e-9: "nV"}
_SAMPLE_BYTES = {"short": 2, "int": 4, "single": 4}


def named_file(header: Path, key: str, *suffixes: str) -> Path:
    """The file that a header names under `key`.

    Renaming a set leaves the old names inside the header, so a file that is absent is looked for
    under the header's own name.
    """
    named = setting(read_text(header), key) if header.is_file() else ""
    named = re.split(r"[\\/]", named)[-1].replace("$b", header.stem)
    renamed = [header.stem + suffix for suffix in [Path(named).suffix, *suffixes] if suffix]
    paths = [beside(header, name) for name in [named, *renamed] if name]
    return next(filter(os.path.lexists, paths), paths[0])


def brainvision_files(header: Path) -> tuple[Path, Path]:
    """The data and marker files of a .vhdr file."""
    return named_file(header, "DataFile", ".eeg", ".dat"), named_file(header, "MarkerFile", ".vmrk")


def triplet(header: Path) -> list[Path]:
    data, markers = brainvision_files(header)
    return [header, data, *[markers] * (markers.exists() or not header.exists())]


def setting(header: str, key: str) -> str:
    """The value of a line such as "key=value"; nothing if there is none."""
    found = re.search(rf"(?im)^{key}[ \t]*=(.*)$", header)
    return found[1].strip() if found else ""


def open_brainvision(path: Path) -> Source:
    """Open a BrainVision header. MNE gets a copy in UTF-8, with numbers for channel names."""
    import mne

    text, (data, markers) = read_text(path), brainvision_files(path)
    data = usable_partner(path, data)
    settings = text.split("[Comment]")[0]
    channels = re.search(r"(?is)\[Channel Infos\].*?(?=\n\[|\Z)", settings)
    if channels is None:
        raise ValueError("it lists no channels")
    labels = {number: label for number, label, _ in _CHANNEL.findall(channels[0])}
    scratch = Scratch()

    def copy(name: str, content: str) -> Path:
        return scratch.write(name, re.sub(r"(?im)^Codepage=.*", "", content))

    header = copy(
        "copy.vhdr", settings.replace(channels[0], _CHANNEL.sub(_plain_channel, channels[0]))
    )
    partners = {
        "data_fname": data.absolute(),
        "marker_fname": copy("copy.vmrk", read_text(markers) if markers.exists() else ""),
    }
    raw = mne.io.read_raw_brainvision(header, overrides=partners, **QUIET)
    names = [labels[number].replace(r"\1", ",") for number in raw.ch_names]
    source = from_raw(path, "BrainVision", raw, names)
    if not markers.exists():
        source.remarks.append(f"{markers.name} is missing, so there are no markers.")
    if data.stem != path.stem and (twin := beside(path, path.stem + data.suffix)).exists():
        source.doubts.append(
            f"it names {data.name}, which is read, but {twin.name} lies beside it."
        )
    announced = int(setting(settings, "DataPoints") or raw.n_times)
    binary = setting(settings, "DataFormat").upper() == "BINARY"
    spare = binary and data.stat().st_size % (_SAMPLE_BYTES[raw.orig_format] * len(names))
    if spare or announced != raw.n_times:
        if setting(settings, "DataOrientation").upper() == "VECTORIZED":
            raise EOFError(f"{data.name} does not have the length that the header gives")
        source.doubts.append(f"{data.name} seems cut short; {source.duration:g} s are read.")
    return source


def _plain_channel(line: re.Match[str]) -> str:
    """A channel's line with its number for its name, and its unit as MNE spells it."""
    _, *fields = line[3].split(",")
    if len(fields) > 2:
        fields[2] = _MNE_UNITS.get(volts_per(fields[2]), fields[2])
    return ",".join([f"Ch{line[1]}={line[1]}", *fields])


def open_with_mne(path: Path) -> Source:
    """Open a continuous recording with the reader that MNE chooses."""
    import mne

    raw = mne.io.read_raw(path, **QUIET)
    return from_raw(path, type(raw).__name__.removeprefix("Raw"), raw)


def open_eeglab(path: Path) -> Source:
    """Open a continuous or epoched EEGLAB file."""
    import mne

    try:
        source = from_raw(path, "EEGLAB", _eeglab_raw(path))
    except TypeError as error:
        if "trials" not in str(error):
            raise
        return from_epochs(path, "EEGLAB", mne.read_epochs_eeglab(path, **QUIET))
    texts = source.annotations["text"]  # Where event types are numbers, a boundary is -99.
    source.annotations["text"] = texts.replace(["-99", "-99.0"], "boundary")
    return source


def fif_parts(path: Path) -> list[Path]:
    """A long recording continues in name-1.fif, or in name_split-02_meg.fif."""
    pattern = re.sub(r"split\\-0*1", r"split-\\d+", re.escape(path.stem)) + r"(-\d+)?\.fif"
    parts = (each for each in path.parent.glob("*.fif") if re.fullmatch(pattern, each.name))
    return [path, *sorted(parts)]


def open_fif(path: Path) -> Source:
    """Open a continuous or epoched FIF file."""
    import mne

    with warnings.catch_warnings(record=True, action="always") as complaints:
        try:
            source = from_raw(path, "FIF", mne.io.read_raw_fif(path, verbose="warning"))
        except ValueError as error:
            if "No raw data" not in str(error):
                raise
            _require_epochs(path)
            source = from_epochs(path, "FIF", mne.read_epochs(path, **QUIET))
    if any("Invalid tag" in str(complaint.message) for complaint in complaints):
        source.doubts.append(f"it seems cut short; {source.duration:g} s are read.")
    return source


def _require_epochs(path: Path) -> None:
    import mne

    if (kind := mne.what(path)) not in ("epochs", "unknown"):
        raise InputError(
            f"{path.name}: it is a FIF file of the kind {kind!r}, which has no single trials. Give "
            "the raw or the epochs file that it was made from."
        )


def _eeglab_raw(path: Path) -> Any:
    import mne

    with suppress(FileNotFoundError):
        return mne.io.read_raw_eeglab(path, **QUIET)
    data = usable_partner(path, beside(path, f"{path.stem}.fdt"))
    scratch = Scratch()  # MNE looks only for a lower-case suffix.
    header, _ = (scratch.link(f"link{suffix_of(file)}", file) for file in (path, data))
    raw = mne.io.read_raw_eeglab(header, **QUIET)
    raw.filenames = [data.absolute()]
    return raw


def from_raw(
    path: Path,
    format_name: str,
    raw: Any,
    names: list[str] | None = None,
    clock: Clock | None = None,
) -> Source:
    """The source of an MNE Raw. `names` and `clock` replace what MNE has made of those."""
    sfreq, marks = float(raw.info["sfreq"]), list(marks_of(raw))
    joins = [span.first for span in marked_spans(marks, sfreq) if span.is_join]

    def fetch(picks: list[int], first: int, last: int) -> Array:
        # MNE misreads a range that reaches across two blocks of a Nihon Kohden file.
        edges = pairwise([first, *(join for join in joins if first < join < last), last])
        return np.hstack([raw.get_data(picks, low, high, **QUIET) for low, high in edges]).T

    clock = clock or Clock(sfreq, [Run(0, 0, raw.n_times)])
    source = Source(path, format_name, clock, names or raw.ch_names, fetch)
    source.annotations, source.first_sample = annotation_table(marks), int(raw.first_samp)
    if date := raw.info["meas_date"]:
        source.start_time = date.replace(tzinfo=None) + timedelta(seconds=raw.first_time)
    return _with_channel_info(source, raw)


def from_epochs(path: Path, format_name: str, epochs: Any) -> Source:
    """The source of MNE Epochs."""
    panel, sfreq = epochs.get_data(copy=False).swapaxes(1, 2), float(epochs.info["sfreq"])
    names, labels = epochs.ch_names, epoch_conditions(epochs)
    source = panel_source(path, format_name, sfreq, names, panel, epochs.times[0], labels)
    return _with_channel_info(source, epochs)


def _with_channel_info(source: Source, recording: Any) -> Source:
    source.left_out |= non_brain_in_mne(recording)
    source.units = "" if {"mag", "grad", "hbo"} & set(recording.get_channel_types()) else "V"
    places = np.array([channel["loc"][:3] for channel in recording.info["chs"]])
    positions = pd.DataFrame(places, pd.Index(source.channels, name="channel"), list("xyz"))
    positions = positions[np.isfinite(places).all(axis=1) & places.any(axis=1)]
    source.positions = positions if len(positions) else None
    return source

"""The formats that MNE reads: BrainVision, FIF, EEGLAB, and whichever others it knows."""

import re
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dynconn.core.arrays import Array
from dynconn.core.errors import InputError
from dynconn.data.channels import non_brain_in_mne
from dynconn.data.clock import Clock, Run
from dynconn.io.files import beside, suffix_of, usable_path
from dynconn.io.formats.epochs import panel_source
from dynconn.io.source import Source, annotation_table
from dynconn.io.text.decoding import read_text

_QUIET = {"verbose": "critical"}
_CHANNEL = re.compile(r"(?im)^Ch(\d+)=([^,\n]*)")
_SAMPLE_BYTES = {"short": 2, "int": 4, "single": 4}


def brainvision_files(header: Path) -> tuple[Path, Path]:
    """The data and marker files of a .vhdr file.

    Renaming the three leaves the old names inside the header, so a file that it names and that
    is absent is looked for under the header's own name.
    """
    text = read_text(header) if header.is_file() else ""

    def partner(key: str, suffixes: list[str]) -> Path:
        named = _setting(text, key).replace("\\", "/").split("/")[-1].replace("$b", header.stem)
        names = [named] if named else []
        names += [header.stem + suffix for suffix in [Path(named).suffix, *suffixes] if suffix]
        paths = [beside(header, name) for name in names]
        return next((path for path in paths if path.is_symlink() or path.exists()), paths[0])

    return partner("DataFile", [".eeg", ".dat"]), partner("MarkerFile", [".vmrk"])


def triplet(header: Path) -> list[Path]:
    data, markers = brainvision_files(header)
    return [data, markers] if markers.exists() or not header.exists() else [data]


def _setting(header: str, key: str) -> str:
    found = re.search(rf"(?im)^{key}[ \t]*=(.*)$", header)
    return found[1].strip() if found else ""


def open_brainvision(path: Path) -> Source:
    """Open a BrainVision header. MNE gets a copy in UTF-8, with numbers for channel names."""
    import mne

    text, (data, markers) = read_text(path), brainvision_files(path)
    if not data.is_symlink() and not data.exists():
        raise InputError(f"{path.name}: its samples are missing. Put {data.name} beside it.")
    settings = text.split("[Comment]")[0]
    channels = re.search(r"(?is)\[Channel Infos\].*?(?=\n\[|\Z)", settings)
    if channels is None:
        raise ValueError("it lists no channels")
    labels = dict(_CHANNEL.findall(channels[0]))
    copies = {
        "copy.vhdr": settings.replace(channels[0], _CHANNEL.sub(r"Ch\1=\1", channels[0])),
        "copy.vmrk": read_text(markers) if markers.exists() else "",
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, content in copies.items():
            Path(folder, name).write_text(re.sub(r"(?im)^Codepage=.*", "", content), "utf-8")
        partners = {"data_fname": usable_path(data), "marker_fname": Path(folder, "copy.vmrk")}
        partners = {key: partner.absolute() for key, partner in partners.items()}
        raw = mne.io.read_raw_brainvision(Path(folder, "copy.vhdr"), overrides=partners, **_QUIET)
    names = [labels[number].replace(r"\1", ",") for number in raw.ch_names]
    source = _from_raw(path, "BrainVision", raw, names)
    if not markers.exists():
        source.remarks.append(f"{markers.name} is missing, so there are no markers.")
    if data.stem != path.stem and (twin := beside(path, path.stem + data.suffix)).exists():
        source.doubts.append(
            f"it names {data.name}, which is read, but {twin.name} lies beside it."
        )
    announced = int(_setting(settings, "DataPoints") or raw.n_times)
    binary = _setting(settings, "DataFormat").upper() == "BINARY"
    spare = binary and data.stat().st_size % (_SAMPLE_BYTES[raw.orig_format] * len(names))
    if spare or announced != raw.n_times:
        if _setting(settings, "DataOrientation").upper() == "VECTORIZED":
            raise EOFError(f"{data.name} does not have the length that the header gives")
        source.doubts.append(f"{data.name} seems cut short; {source.duration:g} s are read.")
    return source


def open_with_mne(path: Path) -> Source:
    """Open a continuous recording with the reader that MNE chooses."""
    import mne

    raw = mne.io.read_raw(path, **_QUIET)
    return _from_raw(path, type(raw).__name__.removeprefix("Raw"), raw)


def open_eeglab(path: Path) -> Source:
    """Open a continuous or epoched EEGLAB file."""
    import mne

    try:
        return _from_raw(path, "EEGLAB", _eeglab_raw(path))
    except TypeError as error:
        if "trials" not in str(error):
            raise
    return _from_epochs(path, "EEGLAB", mne.read_epochs_eeglab(path, **_QUIET))


def eeglab_samples(path: Path) -> list[Path]:
    return [each for each in [beside(path, f"{path.stem}.fdt")] if each.exists()]


def fif_parts(path: Path) -> list[Path]:
    """A long recording continues in name-1.fif, or in name_split-02_meg.fif."""
    pattern = re.sub(r"split\\-0*1", r"split-\\d+", re.escape(path.stem)) + r"(-\d+)?\.fif"
    return sorted(each for each in path.parent.glob("*.fif") if re.fullmatch(pattern, each.name))


def open_fif(path: Path) -> Source:
    """Open a continuous or epoched FIF file."""
    import mne

    with warnings.catch_warnings(record=True, action="always") as complaints:
        try:
            source = _from_raw(path, "FIF", mne.io.read_raw_fif(path, verbose="warning"))
        except ValueError as error:
            if "No raw data" not in str(error):
                raise
            source = _from_epochs(path, "FIF", mne.read_epochs(path, **_QUIET))
    if any("Invalid tag" in str(complaint.message) for complaint in complaints):
        source.doubts.append(f"it seems cut short; {source.duration:g} s are read.")
    return source


def _eeglab_raw(path: Path) -> Any:
    import mne

    try:
        return mne.io.read_raw_eeglab(path, **_QUIET)
    except FileNotFoundError:
        data = beside(path, f"{path.stem}.fdt")
        if not data.exists():
            raise InputError(
                f"{path.name}: its samples are missing. Put {data.name} beside it."
            ) from None
    with tempfile.TemporaryDirectory() as folder:  # MNE looks only for a lower-case suffix.
        for file in path, data:
            Path(folder, f"link{suffix_of(file)}").symlink_to(file.absolute())
        raw = mne.io.read_raw_eeglab(Path(folder, "link.set"), **_QUIET)
    raw.filenames = [data.absolute()]
    return raw


def _from_raw(path: Path, format_name: str, raw: Any, names: list[str] | None = None) -> Source:
    sfreq, marks = float(raw.info["sfreq"]), raw.annotations
    onsets = marks.onset - raw.first_time
    annotations = annotation_table(zip(onsets, marks.duration, marks.description, strict=True))
    skips = annotations[annotations["text"] == "BAD_ACQ_SKIP"]
    gaps = np.rint(np.c_[skips["onset"], skips["onset"] + skips["duration"]] * sfreq).astype(int)
    edges = np.array([0, *gaps.flat, raw.n_times]).reshape(-1, 2).tolist()

    def fetch(picks: list[int], first: int, last: int) -> Array:
        return np.asarray(raw.get_data(picks, first, last, **_QUIET).T)

    clock = Clock(sfreq, [Run(low, low, high - low) for low, high in edges if high > low])
    source = Source(path, format_name, clock, names or raw.ch_names, fetch)
    source.annotations = annotations.drop(skips.index).reset_index(drop=True)
    return _with_channel_info(source, raw)


def _from_epochs(path: Path, format_name: str, epochs: Any) -> Source:
    panel, sfreq = epochs.get_data(copy=False).swapaxes(1, 2), float(epochs.info["sfreq"])
    source = panel_source(path, format_name, sfreq, epochs.ch_names, panel, epochs.times[0])
    return _with_channel_info(source, epochs)


def _with_channel_info(source: Source, recording: Any) -> Source:
    source.left_out |= non_brain_in_mne(recording)
    source.units = "" if {"mag", "grad", "hbo"} & set(recording.get_channel_types()) else "V"
    places = np.array([channel["loc"][:3] for channel in recording.info["chs"]])
    positions = pd.DataFrame(places, pd.Index(source.channels, name="channel"), list("xyz"))
    positions = positions[np.isfinite(places).all(axis=1) & places.any(axis=1)]
    source.positions = positions if len(positions) else None
    return source

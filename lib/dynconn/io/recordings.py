"""Reading recordings and panels, whatever their format."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from dynconn.core.arrays import Array
from dynconn.core.errors import InputError
from dynconn.core.notes import note, noted
from dynconn.data.channels import listing
from dynconn.data.clock import checked_rate, require_same_rate
from dynconn.data.containers import Channels
from dynconn.io.files import PathLike, beside, natural_order, reading, suffix_of, usable_path
from dynconn.io.formats import bids, netcdf, neuralynx, neuroscope, through_mne, variables
from dynconn.io.formats.delimited import open_delimited
from dynconn.io.formats.edf import open_edf
from dynconn.io.formats.matrices import open_matrix
from dynconn.io.formats.nwb import open_nwb
from dynconn.io.source import Source


class Format(NamedTuple):
    suffixes: tuple[str, ...]
    open: Callable[..., Source]
    takes: tuple[str, ...] = ()
    """Which of `sfreq` and `variable` follow the path in a call of `open`."""
    partners: Callable[[Path], list[Path]] = lambda _: []


_BOTH, _MNE = ("sfreq", "variable"), through_mne.open_with_mne
FORMATS = {
    "EDF": Format((".edf", ".bdf", ".rec", ".edf+"), open_edf),
    "BrainVision": Format((".vhdr",), through_mne.open_brainvision, (), through_mne.triplet),
    "FIF": Format((".fif", ".fif.gz"), through_mne.open_fif, (), through_mne.fif_parts),
    "EEGLAB": Format((".set",), through_mne.open_eeglab, (), through_mne.eeglab_samples),
    "Neuralynx": Format((".ncs",), neuralynx.open_neuralynx),
    "Neuroscope": Format(
        (".dat", ".eeg", ".lfp"), neuroscope.open_neuroscope, ("sfreq",), neuroscope.header
    ),
    "NWB": Format((".nwb",), open_nwb, ("variable",)),
    "netCDF": Format(netcdf.SUFFIXES, netcdf.open_netcdf, _BOTH),
    "an array": Format(variables.SUFFIXES, open_matrix, _BOTH),
    "a table": Format((".csv", ".tsv", ".txt", ".tab", ".asc"), open_delimited, ("sfreq",)),
    "a format of MNE's": Format(
        (".gdf", ".cnt", ".mff", ".lay", ".nedf", ".sqd", ".con", ".ds"), _MNE
    ),
}
_HEADERS = {".eeg": ".vhdr", ".dat": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}


@noted
def read_recording(
    path: PathLike,
    *,
    sfreq: float | None = None,
    channels: Channels | None = None,
    variable: str | None = None,
    start: float | None = None,
    stop: float | None = None,
) -> xr.DataArray:
    """A recording (time, channel), with `time` in seconds from the file's first sample.

    Only `channels` (by default the brain signals not marked bad) and the span [start, stop) are
    loaded. `sfreq` states the rate of a file that does not store one, and `variable` chooses
    among several arrays. Gaps are NaN. The epochs of an epoched file follow one another with a
    gap after each, so that no lag reaches across them; `read_panel` reads them as trials.
    """
    source = open_recording(path, sfreq=sfreq, variable=variable)
    recording = source.read(channels, start, stop)
    if source.epoch_starts:
        note(
            f"{source.path.name}: its {len(source.epoch_starts)} epochs are read one after another "
            "with missing values between them. `read_panel` reads them as trials."
        )
    return recording


@noted
def read_panel(
    path: PathLike,
    *,
    sfreq: float | None = None,
    channels: Channels | None = None,
    variable: str | None = None,
) -> xr.DataArray:
    """The epochs of an epoched file as a panel (trial, time, channel); time 0 is the event.

    Epochs of unequal extent are cut to the span that they share.
    """
    source = open_recording(path, sfreq=sfreq, variable=variable)
    name, runs = source.path.name, source.clock.runs
    if not source.epoch_starts:
        raise InputError(
            f"{name}: it is continuous, not epoched. Use `read_recording`, then `extract_panel`."
        )
    earliest = min(source.epoch_starts)
    firsts = np.rint((np.array(source.epoch_starts) - earliest) * source.sfreq).astype(int)
    shared = np.arange(firsts.max(), (firsts + [run.length for run in runs]).min())
    if not shared.size:
        raise InputError(f"{name}: its epochs share no time around their events. Align them first.")
    recording = source.read(channels)
    rows = (np.array([run.position for run in runs]) - firsts)[:, None] + shared
    coords = {
        "trial": np.arange(len(runs)),
        "time": earliest + shared / source.sfreq,
        "channel": recording["channel"].values,
    }
    panel = xr.DataArray(recording.values[rows], coords, list(coords), attrs=recording.attrs)
    if any(run.length != shared.size for run in runs):
        note(f"{name}: its epochs differ in extent and are cut to {shared.size} samples.")
    return panel


@noted
def open_recording(
    path: PathLike, *, sfreq: float | None = None, variable: str | None = None
) -> Source:
    """Open a file, or a folder of one-channel files, with the BIDS sidecars beside it."""
    path = usable_path(_main_file(usable_path(path)))
    sfreq = None if sfreq is None else checked_rate(sfreq, path.name)
    kind = format_of(path)
    if kind is None and not path.is_dir():
        known = listing((suffix for each in FORMATS.values() for suffix in each.suffixes), 40)
        raise InputError(
            f"{path.name}: its suffix names no format of recording that dynconn reads ({known}). "
            "Unpack it if it is an archive, or export it as EDF."
        )
    with reading(path, kind or "a folder of channels"):
        source = _open(path, kind, sfreq, variable) if kind else _open_folder(path, sfreq, variable)
    bids.apply_sidecars(source)
    return source


def format_of(path: Path) -> str | None:
    """The key of `FORMATS` that a path's suffix stands for."""
    kind = next((kind for kind, each in FORMATS.items() if suffix_of(path) in each.suffixes), None)
    if path.is_dir() and suffix_of(path) not in (".mff", ".ds"):
        return "Neuralynx" if ".ncs" in map(suffix_of, neuralynx.neuralynx_files(path)) else None
    if kind == "Neuroscope" and beside(path, f"{path.stem}.21e").exists():
        return "a format of MNE's"  # Nihon Kohden also calls its files .eeg.
    return kind


def _open(path: Path, kind: str, sfreq: float | None, variable: str | None) -> Source:
    given, takes = {"sfreq": sfreq, "variable": variable}, FORMATS[kind].takes
    source = FORMATS[kind].open(path, *(given[name] for name in takes))
    if "sfreq" not in takes:
        require_same_rate(source.sfreq, sfreq, path.name)
    if variable is not None and "variable" not in takes:
        source.remarks.append(f"`variable` ({variable!r}) means nothing for {kind} and is ignored.")
    return source


def _main_file(path: Path) -> Path:
    """The file to open when given another of its set, such as the .eeg of a .vhdr."""
    suffix = suffix_of(path)
    partners = [".eeg", ".lfp", ".dat"] if suffix == ".xml" else [_HEADERS.get(suffix)]
    paths = (beside(path, path.stem + partner) for partner in partners if partner)
    return next((each for each in paths if each.exists()), path)


def _channel_files(folder: Path) -> list[Path]:
    files = (
        each for each in folder.iterdir() if not each.name.startswith(".") and not each.is_dir()
    )
    usable = [each for each in files if format_of(each) and _main_file(each) == each]
    usable = [
        each
        for each in usable
        if not re.match(r"(?i)readme|.*_(channels|events|electrodes)\.", each.name)
    ]
    return sorted(usable, key=natural_order)


def _open_folder(folder: Path, sfreq: float | None, variable: str | None) -> Source:
    """One channel from each file, named after the file."""
    parts: list[Source] = []
    for path in _channel_files(folder):
        part = open_recording(path, sfreq=sfreq, variable=variable)
        if len(part.channels) > 1:
            raise InputError(
                f"{folder.name}: a folder is read as one channel a file, but {path.name} has "
                f"{len(part.channels)}. Give the path of one recording."
            )
        if parts and (part.sfreq, part.clock.runs) != (parts[0].sfreq, parts[0].clock.runs):
            raise InputError(
                f"{folder.name}: {path.name} and {parts[0].path.name} differ in rate or length, so "
                "they are not channels of one recording. Keep only those in the folder."
            )
        parts.append(part)
    if not parts:
        raise InputError(f"{folder}: this folder holds no recording. Give the path of a file.")

    def fetch(picks: list[int], first: int, last: int) -> Array:
        return np.hstack([parts[pick].fetch([0], first, last) for pick in picks])

    first = parts[0]
    names, kind = [part.path.stem for part in parts], f"{first.format}, one file a channel"
    doubts = [f"in {part.path.name}, {doubt}" for part in parts for doubt in part.doubts]
    return Source(
        folder, kind, first.clock, names, fetch, first.units, first.annotations, doubts=doubts
    )


def companions(path: PathLike) -> list[Path]:
    """Every file that reading `path` touches. Essential ones are listed even if absent."""
    given = Path(path)
    path = _main_file(given)
    kind = format_of(path)
    if path.is_dir():
        if kind == "Neuralynx":
            files = neuralynx.neuralynx_files(path)
        elif kind:
            files = sorted(each for each in path.rglob("*") if each.is_file())
        else:
            files = [file for each in _channel_files(path) for file in companions(each)]
    else:
        files = [path, given, *(FORMATS[kind].partners(path) if kind else [])]
    return list(dict.fromkeys([*files, *bids.sidecars(path).values()]))

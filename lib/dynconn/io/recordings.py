"""Reading recordings and panels, whatever their format."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np
import xarray as xr

from dynconn.core.arrays import Array
from dynconn.core.errors import InputError
from dynconn.core.notes import note, noted
from dynconn.data.channels import MARKED_BAD, listing
from dynconn.data.clock import RATE_TOLERANCE, checked_rate, require_same_rate
from dynconn.data.containers import Channels, choose_trials
from dynconn.data.spans import ONLY_ON
from dynconn.io.files import PathLike, natural_order, reading, usable_path
from dynconn.io.formats import bids, unusable
from dynconn.io.formats.table import FORMATS, Format, identify
from dynconn.io.source import Source, annotation_table


@noted
def read_recording(
    path: PathLike,
    *,
    sfreq: float | None = None,
    channels: Channels | None = None,
    variable: str | None = None,
    start: float | None = None,
    stop: float | None = None,
    resample: float | None = None,
) -> xr.DataArray:
    """A recording (time, channel), with `time` in seconds from the file's first sample.

    Only `channels` (by default the brain signals not marked bad) and the span [start, stop) are
    loaded. `sfreq` states the rate of a file that does not store one, and `variable` chooses
    among several arrays or streams. `resample` lowers the rate to that many Hz while reading, a
    block at a time. Gaps are NaN. The epochs of an epoched file follow one another with a gap after
    each, so that no lag reaches across them; `read_panel` reads them as trials.
    """
    source = open_recording(path, sfreq=sfreq, variable=variable).for_channels(channels)
    if resample is not None:
        if resample > source.sfreq * (1 + RATE_TOLERANCE):
            raise InputError(
                f"{source.path.name}: `resample` would raise its rate from {source.sfreq:g} to "
                f"{resample:g} Hz, and interpolated samples are exactly predictable. Leave it out."
            )
        source = source.at_rate(resample)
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
    condition: str | None = None,
) -> xr.DataArray:
    """The epochs of an epoched file as a panel (trial, time, channel); time 0 is the event.

    Epochs of unequal extent are cut to the span that they share. Their labels, if they have any,
    are the coordinate `condition`, and `condition` keeps only those with that label.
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
    if source.epoch_labels:
        panel.coords["condition"] = ("trial", source.epoch_labels)
    return panel if condition is None else choose_trials(panel, condition)


@noted
def open_recording(
    path: PathLike, *, sfreq: float | None = None, variable: str | None = None
) -> Source:
    """Open a file, or a folder of one-channel files, with the BIDS sidecars beside it."""
    kind, path = identify(usable_path(path))
    path = usable_path(path)
    sfreq = None if sfreq is None else checked_rate(sfreq, path.name)
    source = _open(path, kind, sfreq, variable) if kind else _open_other(path, sfreq, variable)
    bids.apply_sidecars(source)
    if source.at_stored_rate:  # The sidecars may have changed which channels decide the rate.
        usual = source.for_channels(None)
        source.clock, source.fetch = usual.clock, usual.fetch
    return source


def _open(path: Path, kind: Format, sfreq: float | None, variable: str | None) -> Source:
    unusable.refuse_if_lookalike(path)
    given = {"sfreq": sfreq, "variable": variable}
    with reading(path, kind.name, kind.export):
        source = kind.open(path, *(given[name] for name in kind.takes))
    if "sfreq" not in kind.takes and sfreq is not None:
        nearest = min([source.sfreq, *source.rates], key=lambda rate: abs(rate - sfreq))
        require_same_rate(nearest, sfreq, path.name)
    if variable is not None and "variable" not in kind.takes:
        source.remarks.append(
            f"`variable` ({variable!r}) means nothing for {kind.name} and is ignored."
        )
    return source


def _open_other(path: Path, sfreq: float | None, variable: str | None) -> Source:
    unusable.refuse_if_known(path)
    if path.is_dir():
        with reading(path, "a folder of channels"):
            return _open_folder(path, sfreq, variable)
    known = listing(dict.fromkeys(each.suffixes[0] for each in FORMATS), 40)
    raise InputError(
        f"{path.name}: its suffix names no format of recording that dynconn reads ({known}). "
        "Export it as EDF."
    )


def _is_main(file: Path) -> bool:
    kind, main = identify(file)
    return kind is not None and main == file


def _channel_files(folder: Path) -> list[Path]:
    files = (
        each for each in folder.iterdir() if not each.name.startswith(".") and not each.is_dir()
    )
    usable = [
        each
        for each in filter(_is_main, files)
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
    return _side_by_side(folder, parts)


def _side_by_side(folder: Path, parts: list[Source]) -> Source:
    """Recordings of one channel each as one, with all that each of them says."""

    def fetch(picks: list[int], first: int, last: int) -> Array:
        return np.hstack([parts[pick].fetch([0], first, last) for pick in picks])

    first, names = parts[0], [part.path.stem for part in parts]
    source = Source(folder, f"{first.format}, one file a channel", first.clock, names, fetch)
    marks, remarks = [], defaultdict(list)
    for i, part in enumerate(parts):
        own, named = f"{ONLY_ON}{part.channels[0]}", f"{ONLY_ON}{source.channels[i]}"
        marks += [(onset, length, text.replace(own, named)) for onset, length, text in part.marks]
        source.doubts += [f"in {part.path.name}, {doubt}" for doubt in part.doubts]
        if part.left_out.get(0) == MARKED_BAD:
            source.left_out[i] = MARKED_BAD
        for remark in part.remarks:
            remarks[remark].append(part.path.name)
    for remark, files in remarks.items():
        if remark not in source.remarks:
            source.remarks.append(f"in {listing(files)}, {remark}")
    source.annotations, source.start_time = annotation_table(dict.fromkeys(marks)), first.start_time
    _compare_parts(source, parts)
    return source


def _compare_parts(source: Source, parts: list[Source]) -> None:
    """Doubt files that begin at different times or have different units."""
    apart = np.ptp([part.clock.origin for part in parts])
    if dates := [part.start_time for part in parts if part.start_time]:
        apart = max(apart, (max(dates) - min(dates)).total_seconds())
    if apart * source.sfreq > 0.5:
        source.doubts.append(
            f"its files begin up to {apart:g} s apart, but are read as simultaneous. One that "
            "begins later will seem to drive the others. Cut them to the same span."
        )
    units = sorted({parts[i].units for i in source.pick(source.brain_channels)})
    source.units = units[0] if len(units) == 1 else ""
    if len(units) > 1:
        source.doubts.append(
            f"its files differ in unit ({listing(map(repr, units))}). Any reference would mix the "
            "scales: convert them to one."
        )


def companions(path: PathLike) -> list[Path]:
    """Every file that reading `path` touches. Essential ones are listed even if absent."""
    kind, main = identify(given := Path(path))
    if kind is not None:
        files = kind.files_of(main) + [given] * (not given.is_dir())
    elif main.is_dir() and main.suffix.lower() == ".zarr":
        files = sorted(filter(Path.is_file, main.rglob("*")))
    elif main.is_dir():
        files = [file for each in _channel_files(main) for file in companions(each)]
    else:
        files = [main]
    return list(dict.fromkeys([*files, *bids.sidecars(main)]))

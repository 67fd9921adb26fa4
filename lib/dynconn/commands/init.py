"""`dynconn init`: a short config for the user's files."""

import math
import re
from collections.abc import Container, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import xarray as xr

from dynconn.commands.inspect import first_version, holds_field, list_annotations
from dynconn.commands.onsets import annotated_onsets, likely_onsets
from dynconn.commands.yaml_lines import yaml_comment, yaml_line, yaml_scalar
from dynconn.core.errors import InputError
from dynconn.core.notes import quietly
from dynconn.data.channels import listing
from dynconn.data.clock import MissingRateError
from dynconn.data.grids import SeveralVersionsError, time_steps
from dynconn.data.montages import FEW_CHANNELS
from dynconn.fields.seasons import MIN_CYCLES
from dynconn.io.fields import open_field
from dynconn.io.files import PathLike, suffix_of, usable_path
from dynconn.io.formats import nifti
from dynconn.io.formats.variables import WhichVariableError
from dynconn.io.recordings import companions, open_recording
from dynconn.io.source import Source
from dynconn.pipeline.settings.config import SECTIONS
from dynconn.pipeline.validation import FILL_IN
from dynconn.studies.events.sessions import MAX_DETECTED_IN_TURN

Lines = Iterator[str]
Dataset = tuple[str, str, Lines]  # its section, its name and its settings

_SIDECAR = re.compile(r"(?i).*(\.json|\.nev|_(channels|events|electrodes|scans)\.tsv)")
_LFP_SYSTEM = re.compile("Neuralynx|Neuroscope|Open Ephys|Intan|SpikeGLX|Spike2|Plexon|Blackrock")
_HIGHEST_USEFUL_RATE, _USUAL_RATE = 5000, 1250


@dataclass
class _File:
    """What can be learnt of a recording without the user."""

    path: Path
    source: Source | None = None
    """None until the variable is known."""
    keys: dict[str, tuple[object, str]] = field(default_factory=dict)
    """The value and the comment of `sfreq` and `variable`, where the file needs them."""

    @property
    def timed(self) -> Source | None:
        """The source, if its rate is known."""
        return None if self.keys.get("sfreq", [None])[0] == FILL_IN else self.source


def draft_config(
    paths: Iterable[PathLike],
    *,
    kind: str | None = None,
    sfreq: float | None = None,
    variable: str | None = None,
) -> str:
    """The text of a config that analyses these files, with FILL_IN where only the user knows.

    `kind` is "seizures", "events" or "fields"; by default each file's content decides. The
    recordings of one BIDS subject, or else all of a kind, make one dataset.
    """
    if kind is not None and kind not in SECTIONS:
        raise InputError(f"`kind` must be one of {', '.join(SECTIONS)}, not {kind!r}.")
    with quietly():
        files = _without_companions([usable_path(path) for path in paths])
        grids = [p for p in files if (kind == "fields" if kind else _is_field(p, sfreq, variable))]
        recordings = [_open(path, sfreq, variable) for path in files if path not in grids]
        datasets = [*_recording_datasets(recordings, kind), *_field_datasets(grids, variable)]
        return "".join(f"{line}\n" for line in _document(datasets))


def _recording_datasets(files: list[_File], kind: str | None) -> Iterator[Dataset]:
    groups: dict[tuple[str, str], list[_File]] = {}
    for file in files:
        subject = re.findall(r"^sub-[^\W_]+|", file.path.name)[0]
        groups.setdefault((kind or _kind(file), subject), []).append(file)
    for (section, name), group in groups.items():
        write, several = (_seizures, "patient1") if section == "seizures" else (_events, "sessions")
        yield section, name or (several if len(group) > 1 else _stem(group[0].path)), write(group)


def _field_datasets(paths: list[Path], variable: str | None) -> list[Dataset]:
    masks = list(filter(_is_volume, paths)) if len(paths) > 1 else []
    if len(masks) > 1:
        raise InputError(f"{listing(masks)} are single volumes. Give at most one, as the mask.")
    series: dict[str, list[Path]] = {}
    for path in (path for path in paths if path not in masks):
        series.setdefault(re.sub(r"[._-]*\d{4,}[\d_-]*", "", path.name), []).append(path)
    named = [(Path(name), files) for name, files in series.items() if _are_parts(files, variable)]
    named += [(x, [x]) for x in paths if x not in masks and not any(x in f for _, f in named)]
    return [("fields", _stem(name), _field(files, variable, masks)) for name, files in named]


def _are_parts(paths: list[Path], variable: str | None) -> bool:
    """Whether several files, such as one for each year, hold dates that join into one field."""
    try:
        return len(paths) > 1 and open_field(paths, variable=variable)["time"].dtype.kind in "MO"
    except (WhichVariableError, SeveralVersionsError):
        return True
    except InputError:
        return False


def _document(datasets: list[Dataset]) -> Lines:
    yield "# Paths count from the folder you run in. config/README.md explains every key."
    yield yaml_line("papers", [], "only your own data")
    yield "outdir: results"
    for section in SECTIONS:
        taken: list[str] = []
        for _, name, lines in (dataset for dataset in datasets if dataset[0] == section):
            yield from [] if taken else ["", f"{section}:"]
            taken.append(name.casefold())
            repeats = taken.count(name.casefold())
            yield f"  {yaml_scalar(name if repeats == 1 else f'{name}.{repeats}')}:"
            yield from (f"    {line}" for line in lines)


def _without_companions(paths: list[Path]) -> list[Path]:
    """One path for each recording, when a wildcard matched its every file and sidecar."""
    kept: dict[Path, Path] = {}
    for path in paths:
        if suffix_of(path) == ".ncs" and sum(p.parent == path.parent for p in paths) > 1:
            path = usable_path(path.parent)
        if not _SIDECAR.fullmatch(path.name):
            main = path if path.is_dir() else companions(path)[0]
            kept[main.resolve()] = main
    if not kept:
        raise InputError("Give at least one recording or field, not only its sidecars.")
    return list(kept.values())


def _is_field(path: Path, sfreq: float | None, variable: str | None) -> bool:
    try:
        return holds_field(path, sfreq, variable)
    except WhichVariableError as error:
        return holds_field(path, sfreq, variable or error.candidates[0])


def _is_volume(path: Path) -> bool:
    return suffix_of(path) in nifti.SUFFIXES and "time" not in nifti.read_nifti(path, False).dims


def _open(path: Path, sfreq: float | None, variable: str | None) -> _File:
    file = _File(path, keys={"variable": (variable, "")} if variable else {})
    try:
        with suppress(MissingRateError):
            file.source = open_recording(path, variable=variable)
        if file.source is None or (sfreq and not math.isclose(sfreq, file.source.sfreq)):
            file.source = open_recording(path, sfreq=sfreq or 1, variable=variable)
            file.keys["sfreq"] = (sfreq or FILL_IN, "the sampling rate in Hz")
    except WhichVariableError as error:
        if variable is not None:
            raise
        file = _open(path, sfreq, error.candidates[0])
        file.source, file.keys["variable"] = None, (FILL_IN, f"one of {error.listing}")
    return file


def _kind(file: _File) -> str:
    """Seizures if one is annotated. Otherwise events for epochs, few channels or an LFP system."""
    source = file.source
    if source is None or annotated_onsets(source):
        return "seizures"
    few = len(source.brain_channels) <= MAX_DETECTED_IN_TURN
    lfp = _LFP_SYSTEM.match(source.format)
    return "events" if source.epoch_starts or few or lfp else "seizures"


def _seizures(files: list[_File]) -> Lines:
    shared = {k: v for k, v in files[0].keys.items() if all(f.keys.get(k) == v for f in files)}
    yield from (yaml_line(key, *entry) for key, entry in shared.items())
    yield "recordings:"
    for file in files:
        yield from _entries(file, shared)
    sources = [source for file in files if (source := file.timed)]
    spans = [
        (time, source.duration - time) for source in sources for _, time in likely_onsets(source)
    ]
    before, after = np.clip(np.max([(0, 0), *spans], axis=0), 0, 10).astype(int).tolist()
    window = [-before, after] if len(spans) >= len(files) and before + after else [-10, 10]
    yield yaml_line("window", window, "seconds around the onset")
    if files[0].source and len(files[0].source.brain_channels) < FEW_CHANNELS:
        yield yaml_line("reference", "none", "the average of so few channels would look like edges")
    yield from _channel_comments(files[0].source)
    yield "# exclude: []     # further channels to leave out"
    yield "# onset_zone: []  # the clinicians' channels, to mark and score"


def _entries(file: _File, shared: Container[str]) -> Lines:
    """One item of `recordings` for each seizure in a file."""
    onsets, marks = (likely_onsets(s), list_annotations(s, 6)) if (s := file.timed) else ([], "")
    hint = "seconds from the file's start" + (f", or an annotation: {marks}" if marks else "")
    for onset, time in onsets or [(FILL_IN, math.nan)]:
        yield f"  - path: {yaml_scalar(file.path)}"
        yield from (f"    {yaml_line(k, *v)}" for k, v in file.keys.items() if k not in shared)
        comment = f"at {time:.6g} s; check that the seizure starts here" if onsets else hint
        yield f"    {yaml_line('onset', onset, comment)}"


def _channel_comments(source: Source | None) -> Lines:
    if source and (others := [x for x in source.channels if x not in source.brain_channels]):
        yield yaml_comment(f"Left out as bad or as other signals: {listing(others)}")


def _events(files: list[_File]) -> Lines:
    paths = [file.path for file in files]
    yield yaml_line("path", paths, "pooled") if len(paths) > 1 else yaml_line("path", paths[0])
    keys = {key: entry for file in files for key, entry in file.keys.items()}
    yield from (yaml_line(key, *entry) for key, entry in keys.items())
    source = files[0].source
    if source and len(source.brain_channels) < 2:
        raise InputError(
            f"{source.path.name}: it has one channel, and who drives whom needs two. If each "
            "channel has its own file, give their folder."
        )
    if source and len(source.brain_channels) > MAX_DETECTED_IN_TURN:
        names = source.brain_channels
        example = f"such as {yaml_scalar(names[:2])}; the file has {len(names)}"
        yield yaml_line("channels", FILL_IN, f"a few to model together, {example}")
    yield from _channel_comments(source)
    if source and source.epoch_starts:
        yield "# Each epoch is one trial, and is used whole."
        if len(kinds := list(dict.fromkeys(source.epoch_labels))) > 1:
            yield yaml_comment(f"Choose one condition with `annotation`: {listing(kinds)}")
    else:
        yield from _detection(files[0].timed)


def _detection(timed: Source | None) -> Lines:
    if timed and (rate := timed.sfreq) > _HIGHEST_USEFUL_RATE:
        yield yaml_line("resample", _USUAL_RATE, f"from {rate:g} Hz; about 5 times the band's top")
    yield yaml_line("band", FILL_IN, "the events' band in Hz, such as [140, 230] for ripples")
    if timed and len(timed.annotations):
        yield yaml_comment(f"Or replace `band` by `annotation`: {list_annotations(timed, 4)}")
    yield yaml_line("threshold", 3, "standard deviations of the filtered signal")
    reach = max(0.2, float(f"{10 / timed.sfreq:.2g}")) if timed else 0.2
    yield yaml_line("window", [-reach, reach], "seconds around each event")


def _field(paths: list[Path], variable: str | None, masks: list[Path]) -> Lines:
    yield yaml_line("path", paths, "joined in time") if paths[1:] else yaml_line("path", paths[0])
    yield from (yaml_line("mask", mask) for mask in masks if suffix_of(paths[0]) in nifti.SUFFIXES)
    try:
        grid, versions = first_version(paths, variable)
        if name := variable or grid.name:
            yield yaml_line("variable", name)
    except WhichVariableError as error:
        if variable is not None:
            raise
        grid, versions = first_version(paths, error.candidates[0])
        yield yaml_line("variable", FILL_IN, f"one of {error.listing}")
    if select := {axis: values[0] for axis, values in versions.items()}:
        yield yaml_line("select", select, "the first of several versions of the field")
    yield from _cycle(grid)
    yield yaml_line("detrend", True, "removes each site's linear trend")
    yield yaml_line("fdr", 0.05, "the share of links that may be false")


def _cycle(grid: xr.DataArray) -> Lines:
    steps, dated = time_steps(grid), grid["time"].dtype.kind in "MO"
    if dated and np.median(steps) < 32 and steps.sum() + steps[-1] >= 360 * MIN_CYCLES:
        cycle = "monthly" if np.median(steps) > 27 else "daily"
        yield yaml_line("anomalies", cycle, "removes the seasons, which would link everything")
    elif not dated:
        yield "# anomalies: 12  # removes a cycle of so many samples"


def _stem(path: Path) -> str:
    """A file's name without its suffix, fit to name a folder."""
    stem = path.name.removesuffix(".zarr")
    if not path.is_dir():
        stem = path.name[: -len(suffix_of(path)) or None]
    return re.sub(r"[^\w.-]+", "_", stem)[:80].strip("._-") or "data"

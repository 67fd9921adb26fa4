"""`dynconn inspect`: what is understood of a file, before anything is analysed."""

import re
import textwrap
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from dynconn.core.notes import KINDS, quietly, recorded
from dynconn.data import quality
from dynconn.data.channels import listing
from dynconn.data.clock import MissingRateError
from dynconn.data.contacts import shared_contacts
from dynconn.data.containers import as_recording
from dynconn.data.grids import SeveralVersionsError, axis_labels, time_steps
from dynconn.data.processed import dependence
from dynconn.io.fields import open_field, read_field
from dynconn.io.files import PathLike, reading, suffix_of, usable_path
from dynconn.io.formats import netcdf, variables
from dynconn.io.formats.matrices import states_rate
from dynconn.io.formats.variables import WhichVariableError
from dynconn.io.gridded.opening import GRIB_SUFFIXES, field_format
from dynconn.io.recordings import companions, open_recording
from dynconn.io.source import Source

Rows = Iterator[tuple[str, str]]
Versions = dict[str, list[object]]

_CHECKED_VALUES = 5_000_000
"""How much of a recording is looked at for mains, flat channels and the like."""
_MOST_CHANNELS_COMPARED = 2000


def describe(path: PathLike, *, sfreq: float | None = None, variable: str | None = None) -> str:
    """A few lines on a recording or a field: its size, its labels and what is wrong with it."""
    path = usable_path(path)
    with quietly():
        try:
            is_field = holds_field(path, sfreq, variable)
            rows = list(_field(path, variable) if is_field else _recording(path, sfreq, variable))
        except WhichVariableError as error:
            if variable is not None:
                raise
            rows = [("variables", error.listing), ("next", "choose one with --variable")]
    return "\n".join([str(path), *(_wrapped(label, text) for label, text in rows)])


def _wrapped(label: str, text: str) -> str:
    """A labelled line, broken only after punctuation so that names stay whole."""
    wrapper = textwrap.TextWrapper(100, f"  {label:<13}", " " * 15)
    wrapper.break_long_words = wrapper.break_on_hyphens = False
    return wrapper.fill(re.sub(r"(?<![,.;:]) ", "\0", text)).replace("\0", " ")


def holds_field(path: Path, sfreq: float | None, variable: str | None) -> bool:
    """Whether a file is a field. A bare array of three axes is one unless a rate is known."""
    suffix, kind = suffix_of(path), field_format(path)
    if kind == "an archive":  # A recording may be compressed too, and a sheet is an archive.
        return suffix.removesuffix(".gz") in (".zip", *netcdf.SUFFIXES, *GRIB_SUFFIXES)
    if kind == "netCDF" and suffix in netcdf.SUFFIXES:
        with reading(path, "netCDF"):
            return not netcdf.holds_recording(path, variable)
    if suffix in variables.ARRAY_SUFFIXES and sfreq is None:
        with reading(path, "an array"):
            found = variables.read_variables(path)
        axes = [
            sum(size > 1 for size in value.shape)
            for name, value in found.items()
            if variables.is_numeric(value) and variable in (None, name)
        ]
        return max(axes, default=0) > 2 and not any(map(states_rate, found))
    return kind in ("NIfTI", "GRIB", "Zarr")


def _recording(path: Path, sfreq: float | None, variable: str | None) -> Rows:
    try:
        source, timed = open_recording(path, sfreq=sfreq, variable=variable), True
    except MissingRateError:
        source, timed = open_recording(path, sfreq=1, variable=variable), False
    yield from _header(source, path, timed)
    if source.start_time:
        yield "starts", str(source.start_time)
    if kinds := Counter(source.epoch_labels):
        yield "conditions", listing((f"{kind!r} {n} times" for kind, n in kinds.items()), 40)
    n_checked = max(_CHECKED_VALUES // len(source.brain_channels), 1000)
    recording = source.read(stop=(stop := min(source.n_times, n_checked) / source.sfreq))
    if stop < source.duration:
        yield "checked", f"the first {stop:.6g} {'s' if timed else 'samples'}, for what follows"
    if timed:
        mains = quality.detect_mains(recording)
        yield "mains", f"{mains:g} Hz" if mains else "none found"
    recording = as_recording(recording)
    yield from _quality(recording, gaps_expected=bool(source.epoch_starts))
    yield from (row for row in _remarks(recording) if timed or "`sfreq` (1 Hz)" not in row[1])


def _header(source: Source, path: Path, timed: bool) -> Rows:
    yield "format", source.format + (f", in {source.units}" if source.units else "")
    if not path.is_dir() and (others := [each.name for each in companions(path) if each != path]):
        yield "read with", listing(others)
    yield "rate", f"{source.sfreq:g} Hz" if timed else "not stored; give it with --sfreq"
    lengths, used = [run.length for run in source.clock.runs], source.brain_channels
    if source.epoch_starts:
        length = " to ".join(map(str, sorted({min(lengths), max(lengths)})))
        yield "epochs", f"{len(lengths)} of {length} samples"
    else:
        yield "length", f"{source.duration:.6g} s, " * timed + f"{sum(lengths):,} samples"
    yield "channels", f"{len(used)} of {len(source.channels)} used: {listing(used, 300)}"
    if source.positions is not None:
        yield "positions", f"for {source.positions.index.isin(used).sum()} of these channels"
    if not source.epoch_starts:
        yield "annotations", list_annotations(source, 40) or "none"


def list_annotations(source: Source, most: int) -> str:
    """Each annotation's text with its time, or with its count if it is repeated."""
    groups = source.annotations.groupby("text", sort=False)["onset"]
    when = {k: f"at {t.iloc[0]:.6g} s" if len(t) == 1 else f"{len(t)} times" for k, t in groups}
    return listing((f"{text!r} {times}" for text, times in when.items()), most)


def _quality(recording: xr.DataArray, gaps_expected: bool) -> Rows:
    missing = np.isnan(recording.values)
    if missing.any() and not gaps_expected:
        yield "missing", f"{missing.sum():,} values ({100 * missing.mean():.2g} %)"
    flat, saturated = quality.flat_channels(recording), quality.saturated_channels(recording)
    yield "flat", listing(flat, 40) or "none"
    counts = (f"{name} ({count:,} samples)" for name, count in saturated.items())
    yield "saturated", listing(counts, 20) or "none"
    if noisy := quality.noisy_channels(recording):
        yield "noisy", listing(f"{name} ({noisy[name]:.0f} times the usual)" for name in noisy)
    if recording.sizes["channel"] > _MOST_CHANNELS_COMPARED:
        return
    if copies := quality.copied_channels(recording):
        yield "copies", listing(f"{copy} of {first}" for copy, first in copies.items())
    size = recording.sizes["channel"] - len(flat)
    rank = size - len(copies) - dependence(recording).missing
    why = "; some are combinations of others, as after re-referencing"
    yield "rank", f"{rank} of {size}" + why * (rank < size)
    if pairs := shared_contacts(recording).sum() // 2:
        yield "bipolar", f"{pairs} pairs of channels share a contact, and are not tested"


def first_version(paths: list[Path], variable: str | None) -> tuple[xr.DataArray, Versions]:
    """A field's header at the first of its members or steps, and all that `select` may choose."""
    versions: Versions = {}
    while True:
        try:
            select = {axis: values[0] for axis, values in versions.items()}
            return open_field(paths, variable=variable, select=select), versions
        except SeveralVersionsError as error:
            if error.axis in versions:
                raise
            versions[error.axis] = list(error.values)


def _field(path: Path, variable: str | None) -> Rows:
    _, versions = first_version([path], variable)
    for axis, choices in versions.items():
        yield "versions", f"{axis} = {listing(choices)}; the first is described"
    field = read_field(path, variable=variable, select={k: v[0] for k, v in versions.items()})
    time = field["time"].values
    units = f", in {field.attrs['units']}" if "units" in field.attrs else ""
    yield "field", f"{field.name or 'an array'}{units}"
    ends = axis_labels(field["time"][[0, -1]])
    calendar = f" ({time[0].calendar} calendar)" if hasattr(time[0], "calendar") else ""
    yield "time", f"{len(time):,} steps, from {ends[0]} to {ends[1]}{calendar}"
    steps = time_steps(field)
    unit = field["time"].attrs.get("units", "") if time.dtype.kind in "iuf" else "days"
    skips = int((steps > 1.5 * np.median(steps)).sum())
    step = f"{np.median(steps):.4g} {unit}".strip()
    yield "time step", step + (f", with {skips} skip(s)" if skips else "")
    yield from _cells(field)
    yield from _remarks(field)


def _cells(field: xr.DataArray) -> Rows:
    n_cells, space = field[0].size, field.dims[1:]
    yield "grid", f"{' x '.join(str(field.sizes[dim]) for dim in space)}, {n_cells:,} cells"
    for name, axis in field.coords.items():
        if "time" not in axis.dims:
            yield "", f"{name}: {_extent(axis)}"
    values = field.values.reshape(-1, n_cells)
    missing = np.isnan(values)
    masked = missing.all(axis=0)
    yield "mask", f"{masked.sum():,} cells are always missing; {n_cells - masked.sum():,} have data"
    gaps = missing[:, ~masked]
    some = f"{gaps.sum():,} values ({100 * gaps.mean():.2g} %) in {gaps.any(axis=0).sum():,} cells"
    yield "gaps", some if gaps.any() else "none"
    constant = int((quality.is_flat(values) & ~masked).sum())
    yield "constant", f"{constant:,} cells" if constant else "none"
    if (zeros := (values == 0).sum() / (~missing).sum()) > 0.05:
        yield "zeros", f"{100 * zeros:.0f} % of the values are exactly 0"


def _extent(axis: xr.DataArray) -> str:
    values, units = axis.values.ravel(), axis.attrs.get("units", "")
    units = "" if units == "1" else units
    if values.dtype.kind not in "iuf":
        return listing(values, 6)
    low, high = values[[0, -1]] if axis.dims == (axis.name,) else np.nanquantile(values, [0, 1])
    return (f"{low:g} to {high:g} {units}" if axis.size > 1 else f"{low:g} {units}").strip()


def _remarks(data: xr.DataArray) -> Rows:
    for kind in KINDS:
        for text in recorded(data, kind):
            yield kind.removesuffix("s"), text.removeprefix(f"{data.attrs['source']}: ")

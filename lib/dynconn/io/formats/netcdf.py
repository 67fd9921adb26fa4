"""netCDF 3 and 4: finding the variable that is meant, and opening it as a recording."""

import math
import mmap
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from dynconn.core.arrays import Array
from dynconn.core.errors import InputError
from dynconn.data.channels import channel_list
from dynconn.data.clock import Clock, Run, checked_rate, clock_from_column, require_same_rate
from dynconn.data.grids import geographic_axis, time_dimension
from dynconn.io.formats.cf import REFERENCES, unpack
from dynconn.io.formats.epochs import panel_source
from dynconn.io.formats.lazy import LazyArray, Vector, fetch_from
from dynconn.io.formats.variables import the_one
from dynconn.io.source import Source, annotation_table

SUFFIXES = (".nc", ".nc4", ".nc3", ".cdf", ".netcdf")
CHANNEL_AXES = {"channel", "channels", "chan", "ch", "electrode", "electrodes", "sensor"}
RAW: dict[str, Any] = dict.fromkeys(
    ["mask_and_scale", "decode_times", "decode_timedelta", "cache"], False
)
"""The arguments of `xarray.open_dataset` that leave all decoding to `cf`."""


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    """The file as a `netCDF4.Dataset`.

    The netCDF library crashes when a version 4 file with text in it is opened repeatedly while it
    is also open elsewhere, as in a notebook. Through a memory map it counts as another file.
    """
    import netCDF4

    memory: Any = None
    with path.open("rb") as stream, suppress(OSError):
        if stream.read(4) == b"\x89HDF":
            memory = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
    with netCDF4.Dataset(path, memory=memory) as file:
        yield file


@contextmanager
def open_groups(path: Path) -> Iterator[dict[str, xr.Dataset]]:
    """Every group of a file, with nothing decoded or loaded."""
    with _opened(path) as file:
        if file.disk_format == "NETCDF3" and path.stat().st_size < _classic_size(file):
            raise EOFError("it is shorter than its header announces")  # It would read as zeros.
        groups = [file]
        for parent in groups:
            groups += parent.groups.values()
        yield {each.path: _raw(file, each.path) for each in groups}


def _raw(file: Any, group: str) -> xr.Dataset:
    store = xr.backends.NetCDF4DataStore(file, group)
    return with_positions(xr.open_dataset(store, create_default_indexes=False, **RAW))


def with_positions(dataset: xr.Dataset) -> xr.Dataset:
    """`dataset` with latitudes and longitudes as coordinates, even if no variable names them."""
    placed = [name for name, x in dataset.items() if x.ndim <= 2 and geographic_axis(x)]
    return dataset.set_coords(placed + ["Times"] * ("Times" in dataset))  # WRF's dates, as text


def _classic_size(file: Any) -> int:
    """The fewest bytes that a netCDF 3 file with this header can have."""

    def counted(n_bytes: int) -> int:
        return 4 + 4 * math.ceil(n_bytes / 4)

    def attributes(owner: Any) -> int:
        sizes = {k: v.nbytes if hasattr(v, "nbytes") else len(v) for k, v in vars(owner).items()}
        return 8 + sum(counted(len(name)) + 4 + counted(size) for name, size in sizes.items())

    size = 24 + attributes(file) + sum(counted(len(name)) + 4 for name in file.dimensions)
    for name, variable in file.variables.items():
        size += counted(len(name)) + 16 + 4 * variable.ndim + attributes(variable)
        size += math.prod(variable.shape) * variable.dtype.itemsize
    return size


def choose(
    groups: Mapping[str, xr.Dataset], path: Path, variable: str | None, min_ndim: int
) -> tuple[str, str]:
    """The group and name of `variable`, or of the only variable that varies in time."""
    shapes, timed = {}, []
    for group, dataset in groups.items():
        for array in _data_variables(dataset, min_ndim):
            full = f"{group}/{array.name}".lstrip("/")
            shapes[full] = f"({', '.join(map(str, array.dims))})"
            timed += [full] if time_dimension(array) is not None else []
    if not shapes:
        raise InputError(f"{path.name}: no variable in it has both time and other axes.")
    chosen = timed or list(shapes)
    if variable is not None:
        chosen = [name for name in shapes if variable.lstrip("/") in (name, name.split("/")[-1])]
        chosen = [variable] if variable in chosen else chosen
    listed = _shortened({name: shapes[name] for name in chosen or shapes})
    group, _, name = the_one(chosen, variable, "variable", listed, path).rpartition("/")
    return f"/{group}", name


def _shortened(shapes: dict[str, str]) -> dict[str, str]:
    """Variables without the names of their groups, if that leaves them distinct."""
    short = {name.split("/")[-1]: shape for name, shape in shapes.items()}
    return short if len(short) == len(shapes) else shapes


def _data_variables(dataset: xr.Dataset, min_ndim: int) -> Iterator[xr.DataArray]:
    attrs = [each.attrs for each in dataset.variables.values()]
    helpers = " ".join(str(each.get(key, "")) for each in attrs for key in REFERENCES)
    for name, array in dataset.items():
        helper = name in helpers.split() or re.search("bnds|bounds", str(name))
        if array.ndim >= min_ndim and array.dtype.kind in "biuf" and not helper:
            yield array


def holds_recording(path: Path, variable: str | None) -> bool:
    """Whether a file holds channels, as opposed to a field."""
    with open_groups(path) as groups:
        group, name = choose(groups, path, variable, 1)
        dataset, array = groups[group], groups[group][name]
        named = any(str(dim).casefold() in CHANNEL_AXES for dim in array.dims)
        return array.ndim == 1 or named or "sfreq" in dataset.attrs | array.attrs


def open_netcdf(path: Path, sfreq: float | None, variable: str | None) -> Source:
    """Open a variable (time, channel) or (trial, time, channel), with its axes in any order."""
    with open_groups(path) as groups:
        group, name = choose(groups, path, variable, 1)
        dataset, array = groups[group], groups[group][name]
        trials, time, others = _axes(array, path)
        labels = list(array[others[0]].values) if others else [name]
        rate = (dataset.attrs | array.attrs).get("sfreq")
        stamps = array.coords[time] if time in array.coords and array.sizes[time] > 1 else None
        kinds = channel_list(array.coords.get("condition", []))
        bridged = np.ravel(array.coords.get("bridged", [])) != 0  # as `preprocess` marks its gaps
    if rate is not None:
        require_same_rate(checked_rate(rate, path.name), sfreq, path.name)
    if stamps is None:
        clock = Clock(checked_rate(rate or sfreq, path.name), [Run(0, 0, array.sizes[time])])
    else:
        label = f"{time} {stamps.attrs.get('units', '')}".split(" since ")[0].strip()
        vector = Vector(_lazy(path, group, stamps, (time,)))
        clock = clock_from_column(vector, label, rate or sfreq, path.name)
    values = _lazy(path, group, array, (*trials, time, *others))
    if trials:
        panel = values if others else np.asarray(values)[..., None]
        return panel_source(path, "netCDF", clock.sfreq, labels, panel, clock.origin, kinds)
    units = str(array.attrs.get("units", ""))
    return Source(path, "netCDF", clock, labels, fetch_from(values), units, _gaps(bridged, clock))


def _axes(array: xr.DataArray, path: Path) -> tuple[list[Any], Any, list[Any]]:
    """The axis of trials, if there is one; that of time; and that of channels, if there is one."""
    trials = [dim for dim in array.dims if re.fullmatch("(?i)(trial|epoch)s*", str(dim))]
    unnamed = [x for x in array.dims if x not in trials and str(x).casefold() not in CHANNEL_AXES]
    time = time_dimension(array) or max(unnamed or array.dims, key=lambda dim: array.sizes[dim])
    others = [dim for dim in array.dims if dim not in (time, *trials)]
    if len(others) > 1:
        raise InputError(
            f"{path.name}: {array.name!r} has the axes {', '.join(map(str, array.dims))}, which is "
            "not a recording (time, channel). If it is a field on a grid, read it as one."
        )
    return trials, time, others


def _gaps(bridged: NDArray[np.bool_], clock: Clock) -> pd.DataFrame:
    edges = np.flatnonzero(np.diff(bridged, prepend=False, append=False)) / clock.sfreq
    return annotation_table((low, high - low, "BAD_bridged") for low, high in edges.reshape(-1, 2))


def _lazy(path: Path, group: str, array: xr.DataArray, dims: tuple[Any, ...]) -> LazyArray:
    name, location = array.name, path.absolute()

    def slab(axis: int, first: int, last: int) -> Array:
        with _opened(location) as file:
            part = _raw(file, group).variables[name].isel({dims[axis]: slice(first, last)}).load()
        return unpack(part.transpose(*dims).values, part.attrs)

    return LazyArray(tuple(array.sizes[dim] for dim in dims), np.dtype(float), slab, path.name)

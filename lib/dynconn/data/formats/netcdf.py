"""netCDF 3 and 4, decoded as the CF conventions say: fields, and recordings or panels."""

import math
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from dynconn.data.clock import Clock, Run, checked_rate, clock_from_column, require_same_rate
from dynconn.data.formats.epochs import panel_source
from dynconn.data.formats.lazy import LazyArray, Vector, fetch_from
from dynconn.data.formats.variables import WhichVariableError
from dynconn.data.grids import time_dimension
from dynconn.data.source import Source
from dynconn.errors import InputError, suggest

SUFFIXES = (".nc", ".nc4", ".nc3", ".cdf", ".netcdf")
CHANNEL_AXES = {"channel", "channels", "chan", "ch", "electrode", "electrodes", "sensor"}
_PACKING = {"scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned"}
_PACKING |= {"valid_range", "valid_min", "valid_max", "actual_range"}
_REFERENCES = {"bounds", "climatology", "grid_mapping", "ancillary_variables", "cell_measures"}
_REFERENCES |= {"formula_terms"}
_POSITION = re.compile(r"(?i)(nav_|x|t|geo)?(lat|latitude|lon|long|longitude)(_rho)?")


def looks_like_netcdf(path: Path) -> bool:
    """Whether a file starts as netCDF 3 or netCDF 4 does."""
    with path.open("rb") as stream:
        return stream.read(4).startswith((b"CDF", b"\x89HDF"))


def open_raw(path: Path, group: str = "/") -> xr.Dataset:
    """A group of a file with nothing decoded or loaded. Close it after use."""
    options: dict[str, Any] = dict.fromkeys(
        ["mask_and_scale", "decode_times", "decode_timedelta"], False
    )
    dataset = xr.open_dataset(
        path, engine="netcdf4", group=group, cache=False, create_default_indexes=False, **options
    )
    positions = [name for name, each in dataset.items() if _is_position(name, each)]
    return dataset.set_coords(positions)


def _is_position(name: object, array: xr.DataArray) -> bool:
    degrees = str(array.attrs.get("units")).startswith(("degrees_north", "degrees_east"))
    return array.ndim <= 2 and bool(degrees or _POSITION.fullmatch(str(name)))


def locate(path: Path, variable: str | None, min_ndim: int) -> tuple[str, str]:
    """The group and name of `variable`, or of the only variable that varies in time."""
    import netCDF4

    with netCDF4.Dataset(path) as file:
        groups = [file]
        for parent in groups:
            groups += parent.groups.values()
        paths = [each.path for each in groups]
        if file.disk_format == "NETCDF3":  # The library pads a cut file of this kind with zeros.
            size = sum(
                math.prod(each.shape) * each.dtype.itemsize for each in file.variables.values()
            )
            if path.stat().st_size < size:
                raise EOFError("it is shorter than its header announces")
    shapes, timed = {}, []
    for group in paths:
        with open_raw(path, group) as dataset:
            attrs = [each.attrs for each in dataset.variables.values()]
            helpers = " ".join(str(each.get(key, "")) for each in attrs for key in _REFERENCES)
            for name, array in dataset.items():
                helper = name in helpers.split() or re.search("bnds|bounds", str(name))
                if array.ndim >= min_ndim and array.dtype.kind in "biuf" and not helper:
                    full = f"{group}/{name}".lstrip("/")
                    shapes[full] = f"({', '.join(map(str, array.dims))})"
                    timed += [full] if time_dimension(array) is not None else []
    if not shapes:
        raise InputError(f"{path.name}: no variable in it has both time and other axes.")
    chosen = timed or list(shapes)
    if variable is not None:
        chosen = [name for name in shapes if variable.lstrip("/") in (name, name.split("/")[-1])]
        chosen = [variable] if variable in chosen else chosen
    if len(chosen) != 1:
        absent = f"there is no variable {variable!r} to read.{suggest(variable, shapes)}"
        listed = {name: shapes[name] for name in chosen or shapes}
        raise WhichVariableError(path, "it holds several variables." if chosen else absent, listed)
    group, _, name = chosen[0].rpartition("/")
    return f"/{group}", name


def unpack(stored: NDArray[Any], attrs: dict[Any, Any]) -> NDArray[np.float64]:
    """Physical values from stored ones, NaN where they are missing (CF 2.5.1 and 8.1)."""
    from netCDF4 import default_fillvals

    default = default_fillvals.get(stored.dtype.str[1:]) if stored.itemsize > 1 else None
    missing = np.zeros(stored.shape, bool)
    for flags in attrs.get("_FillValue", default), attrs.get("missing_value"):
        for flag in np.atleast_1d([] if flags is None else flags):
            flag = float(flag) if isinstance(flag, str) else flag
            missing |= stored == (stored.dtype.type(flag) if stored.dtype.kind == "f" else flag)
    unsigned = stored.dtype.kind == "i" and str(attrs.get("_Unsigned")).lower() == "true"
    counts = stored.view(stored.dtype.str.replace("i", "u")) if unsigned else stored
    values = counts.astype(np.float64)
    values *= float(np.squeeze(attrs.get("scale_factor", 1)))
    values += float(np.squeeze(attrs.get("add_offset", 0)))
    low, high = attrs.get("valid_range", (attrs.get("valid_min"), attrs.get("valid_max")))
    for limit, outside in (low, np.less), (high, np.greater):
        if limit is not None and not isinstance(limit, str):
            # CF wants limits in the stored type. Those of another type are physical values.
            packed = (np.asarray(limit).dtype.kind == "f") == (stored.dtype.kind == "f")
            limit = np.asarray(limit).astype(counts.dtype) if packed else limit
            missing |= outside(counts if packed else values, limit)
    return np.where(missing, np.nan, values)


def decoded(array: xr.DataArray, load: bool = True) -> xr.DataArray:
    """A raw variable and its coordinates loaded and unpacked, with dates on the time axis."""

    def plain(variable: xr.Variable, always: bool = False) -> xr.Variable:
        values, attrs = variable.values, variable.attrs
        if always or (values.dtype.kind in "iuf" and _PACKING - {"actual_range"} & set(attrs)):
            values = unpack(values, attrs)
        elif values.dtype.kind == "S":
            values = np.char.decode(values, errors="replace")
        kept = {k: v for k, v in attrs.items() if k not in _PACKING and k not in _REFERENCES}
        return xr.Variable(variable.dims, values, kept)

    coords = {name: plain(each.variable) for name, each in array.coords.items()}
    coords |= {
        name: _dates(each)
        for name, each in coords.items()
        if " since " in str(each.attrs.get("units"))
    }
    stored = array.variable if load else array.variable[(slice(0),) * array.ndim]
    variable = plain(stored, always=True)
    if not load:
        variable = xr.Variable(array.dims, np.broadcast_to(np.nan, array.shape), variable.attrs)
    return xr.DataArray(variable, coords, name=array.name)


def _dates(time: xr.Variable) -> xr.Variable:
    """Dates in the variable's calendar, or the bare numbers if its units defy every reading."""
    attrs = dict(time.attrs)
    units, calendar = attrs.pop("units"), str(attrs.pop("calendar", "standard")).lower()
    calendar = {"360": "360_day", "365": "noleap"}.get(calendar, calendar)
    values = time.values.astype(np.float64)
    if months := re.match(r"(?i)(month|year)s? since (\d+)(?:-(\d+))?", units):
        # A month has no fixed length, so such steps are counted on the calendar.
        count = values * (12 if months[1].lower() == "year" else 1) + int(months[3] or 1) - 1
        units, calendar = f"days since {int(months[2]):04d}-01-01", "360_day"
        values = 30 * count
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # On early reference dates and the choice of cftime.
            numbers = xr.Variable(time.dims, values, {"units": units, "calendar": calendar})
            dates = xr.coders.CFDatetimeCoder().decode(numbers).values
    except (ValueError, OverflowError, TypeError):
        return time
    return xr.Variable(time.dims, dates, attrs)


def holds_recording(path: Path, variable: str | None) -> bool:
    """Whether a file holds channels, as opposed to a field."""
    group, name = locate(path, variable, 1)
    with open_raw(path, group) as dataset:
        array = dataset[name]
        named = any(str(dim).casefold() in CHANNEL_AXES for dim in array.dims)
        return array.ndim == 1 or named or "sfreq" in dataset.attrs | array.attrs


def open_netcdf(path: Path, sfreq: float | None, variable: str | None) -> Source:
    """Open a variable (time, channel) or (trial, time, channel), with its axes in any order."""
    group, name = locate(path, variable, 1)
    with open_raw(path, group) as dataset:
        array = dataset[name]
        time = time_dimension(array) or array.dims[int(np.argmax(array.shape))]
        trials = [
            dim for dim in array.dims if str(dim).casefold().rstrip("s") in ("trial", "epoch")
        ]
        others = [dim for dim in array.dims if dim not in (time, *trials)]
        if len(others) > 1:
            raise InputError(
                f"{path.name}: {name!r} has the axes {', '.join(map(str, array.dims))}, which is "
                "not a recording (time, channel). If it is a field on a grid, read it as one."
            )
        labels = list(array[others[0]].values) if others else [name]
        rate = (dataset.attrs | array.attrs).get("sfreq")
        if rate is not None:
            require_same_rate(checked_rate(rate, path.name), sfreq, path.name)
        if time in array.coords and array.sizes[time] > 1:
            unit = str(array[time].attrs.get("units", "")).split(" since ")[0]
            stamps = Vector(_lazy(path, group, array[time], (time,)))
            clock = clock_from_column(stamps, f"{time} {unit}".strip(), rate or sfreq, path.name)
        else:
            clock = Clock(checked_rate(rate or sfreq, path.name), [Run(0, 0, array.sizes[time])])
        values = _lazy(path, group, array, (*trials, time, *others))
    if trials:
        panel = values if others else np.asarray(values)[..., None]
        return panel_source(path, "netCDF", clock.sfreq, labels, panel, clock.origin)
    return Source(
        path, "netCDF", clock, labels, fetch_from(values), str(array.attrs.get("units", ""))
    )


def _lazy(path: Path, group: str, array: xr.DataArray, dims: tuple[Any, ...]) -> LazyArray:
    name, location = array.name, path.absolute()

    def slab(axis: int, first: int, last: int) -> NDArray[np.float64]:
        with open_raw(location, group) as dataset:
            part = dataset.variables[name].isel({dims[axis]: slice(first, last)}).load()
        return unpack(part.transpose(*dims).values, part.attrs)

    return LazyArray(tuple(array.sizes[dim] for dim in dims), np.dtype(float), slab, path.name)

"""The CF conventions: packed and missing values, calendars, and cells gathered into a list."""

import re
import warnings
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from dynconn.core.arrays import Array
from dynconn.core.notes import note

_PACKING = {"scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned"}
_LIMITS = {"valid_range", "valid_min", "valid_max", "actual_range"}
REFERENCES = {"bounds", "climatology", "grid_mapping", "ancillary_variables", "cell_measures"}
REFERENCES |= {"formula_terms"}
"""The attributes by which one variable names another as its helper."""


def unpack(stored: NDArray[Any], attrs: dict[Any, Any]) -> Array:
    """Physical values from stored ones, NaN where they are missing (CF 2.5.1 and 8.1)."""
    missing = _flagged(stored, attrs)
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
            wraps = counts.dtype.kind != "f" and np.asarray(limit).itemsize > counts.itemsize
            if packed and (unsigned or not wraps):
                limit = np.asarray(limit).astype(counts.dtype)
            missing |= outside(counts if packed else values, limit)
    return np.where(missing, np.nan, values)


def _flagged(stored: NDArray[Any], attrs: dict[Any, Any]) -> NDArray[np.bool_]:
    """Where stored values equal the fill value or a missing value."""
    from netCDF4 import default_fillvals

    default = default_fillvals.get(stored.dtype.str[1:]) if stored.itemsize > 1 else None
    missing = np.zeros(stored.shape, bool)
    for flags in attrs.get("_FillValue", default), attrs.get("missing_value"):
        for flag in np.atleast_1d([] if flags is None else flags):
            flag = float(flag) if isinstance(flag, str) else flag
            missing |= stored == (stored.dtype.type(flag) if stored.dtype.kind == "f" else flag)
    return missing


def with_decoded_axes(array: xr.DataArray, dataset: xr.Dataset) -> xr.DataArray:
    """A raw variable of `dataset`, still unread, with its coordinates unpacked and dated."""
    coords = {name: _coordinate(each.variable) for name, each in array.coords.items()}
    for name, stamps in coords.items():
        if stamps.dtype.kind in "MO" and (bounds := _bounds(str(name), dataset)) is not None:
            coords[name] = _within_bounds(stamps, bounds, str(array.attrs["source"]))
    return array.drop_vars(list(coords)).assign_coords(coords)


def loaded(array: xr.DataArray, load: bool = True) -> xr.DataArray:
    """The physical values of a raw variable; or, without `load`, NaN in their shape."""
    values = unpack(array.values, array.attrs) if load else np.broadcast_to(np.nan, array.shape)
    return xr.DataArray(values, array.coords, array.dims, array.name, _plain(array.attrs))


def _plain(attrs: dict[Any, Any]) -> dict[Any, Any]:
    """The attributes that still hold after unpacking, and that netCDF can store."""
    stale = _PACKING | _LIMITS | REFERENCES | {"dtype"}
    storable = str | bytes | int | float | np.generic | np.ndarray | list
    kept = {k: v for k, v in attrs.items() if k not in stale and isinstance(v, storable)}
    return {k: int(v) if isinstance(v, bool) else v for k, v in kept.items()}


def _coordinate(variable: xr.Variable) -> xr.Variable:
    """A valid range is ignored: files keep that of -180 to 180 when longitudes go 0 to 360."""
    values, attrs = variable.values, {k: v for k, v in variable.attrs.items() if k not in _LIMITS}
    if values.dtype.kind in "iuf" and _PACKING & set(attrs):
        values = unpack(values, attrs)
    elif values.dtype.kind == "S":
        values = np.char.decode(values, errors="replace")
    plain = xr.Variable(variable.dims, values, _plain(attrs))
    dated = re.search(" since |^day as %Y%m%d", str(attrs.get("units")))
    return _dates(plain) if dated and values.dtype.kind in "iuf" else plain


def _bounds(name: str, dataset: xr.Dataset) -> NDArray[Any] | None:
    """The dates (..., 2) at which the periods of a time coordinate start and end (CF 7.1)."""
    time = dataset[name]
    for key in time.attrs.get("bounds"), f"{name}_bnds", f"{name}_bounds":
        if key in dataset.variables and dataset[key].size == 2 * time.size:
            bounds = dataset[key].variable.transpose(*time.dims, ...)
            inherited = {k: time.attrs[k] for k in ("units", "calendar") if k in time.attrs}
            own = bounds.attrs if " since " in str(bounds.attrs.get("units")) else {}
            dates = _coordinate(xr.Variable(bounds.dims, bounds.values, inherited | own)).values
            return np.sort(dates) if dates.dtype.kind in "MO" else None
    return None


def _within_bounds(stamps: xr.Variable, bounds: NDArray[Any], source: str) -> xr.Variable:
    """Stamps at the end of their periods, which name the next period, moved to the middle."""
    if bounds.dtype.kind != stamps.dtype.kind or not stamps.size:
        return stamps
    start, end = np.atleast_2d(bounds)[..., 0], np.atleast_2d(bounds)[..., 1]
    times, length = np.atleast_1d(stamps.values), end - start
    if not ((start < end) & (end - length / 1000 <= times) & (times < end + length)).all():
        return stamps
    note(f"{source}: its times stand at the end of their bounds, and are moved to the middle.")
    return xr.Variable(stamps.dims, (start + length / 2).reshape(stamps.shape), stamps.attrs)


def _dates(time: xr.Variable) -> xr.Variable:
    """Dates in the variable's calendar, or the bare numbers if its units defy every reading."""
    import cftime

    attrs = dict(time.attrs)
    units, calendar = attrs.pop("units"), str(attrs.pop("calendar", "standard")).lower()
    calendar = {"360": "360_day", "365": "noleap"}.get(calendar, calendar)
    values = time.values.astype(np.float64).ravel()
    if months := re.match(r"(?i)(month|year)s? since (\d+)(?:-(\d+))?", units):
        # A month has no fixed length, so such steps are counted on the calendar.
        count = values * (12 if months[1].lower() == "year" else 1) + int(months[3] or 1) - 1
        units, calendar = f"days since {int(months[2]):04d}-01-01", "360_day"
        values = 30 * np.where(abs(count - count.round()) < 0.02, count.round(), count)  # 0.083
    try:
        if units.startswith("day as"):  # CDO's absolute axis: 20240131.5 is noon.
            days = [(n // 10_000, n // 100 % 100, n % 100) for n in values.astype(int).tolist()]
            units = "days since 1900-01-01"
            midnights = [cftime.datetime(*day, calendar=calendar) for day in days]
            values = cftime.date2num(midnights, units, calendar) + values % 1
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # On early reference dates and the choice of cftime.
            numbers = xr.Variable("time", values, {"units": units, "calendar": calendar})
            dates = xr.coders.CFDatetimeCoder().decode(numbers).values
    except (ValueError, OverflowError, TypeError):
        return time
    return xr.Variable(time.dims, dates.reshape(time.shape), attrs)


def ungathered(array: xr.DataArray, dataset: xr.Dataset) -> xr.DataArray:
    """Put a list of cells back on its grid (compression by gathering, CF 8.2)."""
    for dim in array.dims:
        if axes := array[dim].attrs.get("compress", "").split():
            shape = [dataset.sizes[axis] for axis in axes]
            cells = array.reindex({dim: np.arange(np.prod(shape))}).transpose(..., dim)
            coords = {name: each for name, each in cells.coords.items() if dim not in each.dims}
            coords |= {axis: _coordinate(dataset[axis].variable) for axis in axes}
            values = cells.values.reshape(*cells.shape[:-1], *shape)
            return xr.DataArray(values, coords, (*cells.dims[:-1], *axes), array.name, array.attrs)
    return array

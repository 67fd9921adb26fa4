"""The CF conventions: packed and missing values, calendars, and cells gathered into a list."""

import re
import warnings
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from dynconn.core.arrays import Array

_PACKING = {"scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned"}
_PACKING |= {"valid_range", "valid_min", "valid_max", "actual_range"}
REFERENCES = {"bounds", "climatology", "grid_mapping", "ancillary_variables", "cell_measures"}
REFERENCES |= {"formula_terms"}
"""The attributes by which one variable names another as its helper."""


def unpack(stored: NDArray[Any], attrs: dict[Any, Any]) -> Array:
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
        kept = {k: v for k, v in attrs.items() if k not in _PACKING and k not in REFERENCES}
        return xr.Variable(variable.dims, values, kept)

    coords = {name: plain(each.variable) for name, each in array.coords.items()}
    coords |= {
        name: _dates(each)
        for name, each in coords.items()
        if re.search(" since |^day as %Y%m%d", str(each.attrs.get("units")))
    }
    stored = array.variable if load else array.variable[(slice(0),) * array.ndim]
    variable = plain(stored, always=True)
    if not load:
        variable = xr.Variable(array.dims, np.broadcast_to(np.nan, array.shape), variable.attrs)
    return xr.DataArray(variable, coords, name=array.name)


def _dates(time: xr.Variable) -> xr.Variable:
    """Dates in the variable's calendar, or the bare numbers if its units defy every reading."""
    import cftime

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
        if units.startswith("day as"):  # CDO's absolute axis: 20240131.5 is noon.
            days = [(n // 10_000, n // 100 % 100, n % 100) for n in values.astype(int).tolist()]
            units = "days since 1900-01-01"
            midnights = [cftime.datetime(*day, calendar=calendar) for day in days]
            values = cftime.date2num(midnights, units, calendar) + values % 1
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # On early reference dates and the choice of cftime.
            numbers = xr.Variable(time.dims, values, {"units": units, "calendar": calendar})
            dates = xr.coders.CFDatetimeCoder().decode(numbers).values
    except (ValueError, OverflowError, TypeError):
        return time
    return xr.Variable(time.dims, dates, attrs)


def ungathered(array: xr.DataArray, dataset: xr.Dataset) -> xr.DataArray:
    """Put a list of cells back on its grid (compression by gathering, CF 8.2)."""
    for dim in array.dims:
        if axes := array[dim].attrs.get("compress", "").split():
            shape = [dataset.sizes[axis] for axis in axes]
            cells = array.reindex({dim: np.arange(np.prod(shape))}).transpose(..., dim)
            coords = {name: each for name, each in cells.coords.items() if dim not in each.dims}
            coords |= {axis: decoded(dataset[axis])[axis] for axis in axes}
            values = cells.values.reshape(*cells.shape[:-1], *shape)
            return xr.DataArray(values, coords, (*cells.dims[:-1], *axes), array.name, array.attrs)
    return array

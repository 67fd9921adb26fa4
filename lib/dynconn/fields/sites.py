"""The sites of a field: their numbers, coordinates and names."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from dynconn.core.arrays import Array
from dynconn.core.errors import InputError
from dynconn.core.wording import counted
from dynconn.data.grids import geographic_axis, time_steps

AXES = ["x", "y", "z"]
BLOCK_VALUES = 500_000
_CALENDAR = {"year": 365.25, "month": 30.44, "day": 1, "hour": 1 / 24}


def space_dims(field: xr.DataArray) -> list[str]:
    """The dimensions after time. Sites are numbered in C order over them, masked cells counted."""
    return [str(dim) for dim in field.dims[1:]]


def site_series(field: xr.DataArray) -> Array:
    """The values (site, time) of a field."""
    return field.values.reshape(len(field), -1).T


def site_blocks(n_sites: int, values_each: int) -> list[slice]:
    """Sites a few at a time, so that the temporary arrays of each block stay small."""
    size = max(1, BLOCK_VALUES // values_each)
    return [slice(first, first + size) for first in range(0, n_sites, size)]


def on_grid(field: xr.DataArray, sites: NDArray[np.intp], values: NDArray[Any]) -> Array:
    """`values` (..., site) of `sites` as (..., *space), with NaN in all other cells."""
    cells = np.full((*values.shape[:-1], math.prod(field.shape[1:])), np.nan)
    cells[..., sites] = values
    return cells.reshape(*values.shape[:-1], *field.shape[1:])


def yielded_names(field: xr.DataArray, ours: Collection[str]) -> dict[str, str]:
    """New names for those of a field's coordinates that are called like a result's variables."""
    return {name: f"cell_{name}" for name in ours if name in field.coords}


def site_table(field: xr.DataArray) -> pd.DataFrame:
    """One row a site and one column a coordinate. A dimension without one gives its index."""
    dims = space_dims(field)
    others = [n for n, c in field.coords.items() if c.ndim and set(c.dims) <= set(dims)]
    sizes = {dim: field.sizes[dim] for dim in dims}
    names = dict.fromkeys([*dims, *map(str, others)])
    return pd.DataFrame({n: field[n].variable.set_dims(sizes).values.ravel() for n in names})


def link_ends(field: xr.DataArray, pairs: NDArray[np.intp]) -> pd.DataFrame:
    """The first columns of a table of links: the sites `pairs` (link, 2), and their coordinates."""
    sites, ends = site_table(field), {"source": pairs[:, 0], "target": pairs[:, 1]}
    places = {f"{end}_{name}": sites[name].to_numpy()[ends[end]] for end in ends for name in sites}
    return pd.DataFrame(ends | places)


def geographic_name(field: xr.DataArray, axis: str) -> str | None:
    """The coordinate that is the field's "latitude" or "longitude", by CF attributes or by name."""
    for name, coordinate in field.coords.items():
        spatial = coordinate.ndim and field.dims[0] not in coordinate.dims
        if spatial and geographic_axis(coordinate) == axis:
            return str(name)
    return None


def globe_positions(field: xr.DataArray) -> Array | None:
    """Sites as unit vectors (site, 3), or None if the field has no latitude and longitude."""
    names = [geographic_name(field, axis) for axis in ("latitude", "longitude")]
    if None in names:
        return None
    lat, lon = np.radians(site_table(field)[names].to_numpy(float)).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def surface_axes(field: xr.DataArray) -> list[int]:
    """The space axes along which latitude or longitude changes."""
    names = filter(None, (geographic_name(field, axis) for axis in ("latitude", "longitude")))
    spanned = {dim for name in names for dim in field[name].dims}
    return [axis for axis, dim in enumerate(space_dims(field)) if dim in spanned]


def site_levels(field: xr.DataArray) -> NDArray[np.intp]:
    """Each site's index (site, axis) along the other space axes, such as depth."""
    index = np.indices(field.shape[1:]).reshape(field.ndim - 1, -1)
    return np.delete(index, surface_axes(field), axis=0).T


def with_positions(field: xr.DataArray, positions: ArrayLike | pd.DataFrame) -> xr.DataArray:
    """A field (time, site) with `positions` (site, coordinate) as coordinates.

    A table has the columns x, y and perhaps z, or lat and lon. If its index is text, it is
    matched to the sites by name.
    """
    if field.ndim != 2:
        raise InputError(
            f"`positions` is for a (time, site) field, not one of shape {field.shape}."
        )
    if field.dims[1] in AXES:
        field = field.rename({field.dims[1]: "site"})
    table = pd.DataFrame(positions).select_dtypes("number")
    if not pd.api.types.is_numeric_dtype(table.index):
        names = pd.Index(map(str, field[field.dims[1]].values))
        if len(absent := names.difference(table.index)):
            raise InputError(f"`positions` lacks the sites {', '.join(absent[:5])}. Add them.")
        table = table[~table.index.duplicated()].loc[names]
    named = [
        column
        for column in table
        if str(column).lower() in AXES or geographic_axis(xr.DataArray(0, name=column))
    ]
    if len(table) != field.shape[1] or not (named or 1 <= table.shape[1] <= 3):
        raise InputError(
            f"`positions` has shape {table.shape}, but needs a row for each of the "
            f"{field.shape[1]} sites and one to three coordinates."
        )
    table = table[named] if named else table.set_axis(AXES[: table.shape[1]], axis=1)
    return field.assign_coords(
        {str(n).lower(): (field.dims[1], c.values) for n, c in table.items()}
    )


def station_positions(field: xr.DataArray) -> Array | None:
    """Where the sites of a (time, site) field are (site, coordinate), if its coordinates say."""
    if field.ndim != 2:
        return None
    table = site_table(field).drop(columns=space_dims(field)).select_dtypes("number")
    axes = [name for name in table if name.lower() in AXES]
    globe = globe_positions(field) if len(axes) < 2 else None
    points = table[axes].to_numpy(float) if globe is None else globe
    if (unplaced := ~np.isfinite(points).all(1)).any():
        raise InputError(
            f"{unplaced.sum()} sites have no position, the first being site {unplaced.argmax()}. "
            "Give them one, or drop them from the field."
        )
    return points if points.size else None


def nearest_site(field: xr.DataArray, place: Mapping[str, Any], among: NDArray[np.intp]) -> int:
    """The site of `among` that is nearest to `place`, which maps coordinates to values."""
    table, distance = site_table(field).iloc[among], np.zeros(len(among))
    for name, value in place.items():
        name = f"cell_{name}" if f"cell_{name}" in table else name
        if name not in table:
            raise InputError(f"`site` names {name!r}, but the coordinates are {', '.join(table)}.")
        if isinstance(value, str) or table[name].dtype.kind not in "iuf":
            offset = np.where(table[name].astype(str) == str(value), 0, np.inf)
        else:
            offset = table[name].to_numpy(float) - value
            if name == geographic_name(field, "longitude"):
                offset = (offset + 180) % 360 - 180
        distance += offset**2
    if np.isinf(distance).all():
        raise InputError(f"`site` asks for {dict(place)}, and no site with data is there.")
    return int(among[distance.argmin()])


def describe_site(field: xr.DataArray, site: int) -> str:
    """A site as a reader would name it, such as `5°S 150°W` or `station Oslo`."""
    index = dict(zip(space_dims(field), np.unravel_index(site, field.shape[1:]), strict=True))
    cell = field.isel(index)
    lat, lon = (geographic_name(field, axis) for axis in ("latitude", "longitude"))
    parts = []
    for dim in index:
        if field.sizes[dim] > 1 and not (lat and lon and dim in (lat, lon)):
            value = field[dim].values[index[dim]]
            parts.append(f"{dim} {value:g}" if field[dim].dtype.kind == "f" else f"{dim} {value}")
    if lat and lon:
        parts.append(f"{north_south(float(cell[lat]))} {east_west(float(cell[lon]))}")
    return ", ".join(parts)


def north_south(degrees: float) -> str:
    return f"{abs(degrees):.4g}°{'NS'[bool(degrees < 0)]}"


def east_west(degrees: float) -> str:
    east = (degrees + 180) % 360 - 180
    return f"{abs(east):.4g}°{'EW'[bool(east < 0)]}"


def describe_lag(timed: xr.DataArray | xr.Dataset, lag: int, short: bool = False) -> str:
    """A lag in the calendar's own unit, such as `3 months`; in samples if there are no dates."""
    time, count, unit = timed["time"], lag, "sample"
    if time.dtype.kind == "M" or hasattr(time.values[0], "year"):
        step = np.median(time_steps(time))
        for name, days in _CALENDAR.items():
            if round(step / days) and abs(step / days - round(step / days)) < 0.03:
                count, unit = lag * round(step / days), name
                break
    if short:
        return f"lag {count}" if unit == "sample" else f"{count} {unit[: 1 + (unit == 'month')]}"
    return counted(count, unit)

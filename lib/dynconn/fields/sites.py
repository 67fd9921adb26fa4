"""The sites of a field: their numbers, coordinates and names."""

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

_NAMES = {"latitude": {"lat", "lats", "nav_lat"}, "longitude": {"lon", "lons", "long", "nav_lon"}}
_UNITS = {"latitude": "n", "longitude": "e"}


def space_dims(field: xr.DataArray) -> list[str]:
    """The dimensions after time. Sites are numbered in C order over them, masked cells counted."""
    return [str(dim) for dim in field.dims[1:]]


def site_table(field: xr.DataArray) -> pd.DataFrame:
    """One row a site and one column a coordinate. A dimension without one gives its index."""
    dims = space_dims(field)
    others = [n for n, c in field.coords.items() if c.ndim and set(c.dims) <= set(dims)]
    sizes = {dim: field.sizes[dim] for dim in dims}
    names = dict.fromkeys([*dims, *map(str, others)])
    return pd.DataFrame({n: field[n].variable.set_dims(sizes).values.ravel() for n in names})


def geographic_name(field: xr.DataArray, axis: str) -> str | None:
    """The coordinate that is the field's "latitude" or "longitude", by CF attributes or by name."""
    for name, coordinate in field.coords.items():
        units = str(coordinate.attrs.get("units", "")).lower().replace("_", "")
        named = str(name).lower() in {axis, *_NAMES[axis]}
        declared = coordinate.attrs.get("standard_name") == axis or (
            units.startswith("degree") and units[6:].removeprefix("s")[:1] == _UNITS[axis]
        )
        spatial = coordinate.ndim and field.dims[0] not in coordinate.dims
        if (named or declared) and spatial and coordinate.dtype.kind in "iuf":
            return str(name)
    return None


def globe_positions(field: xr.DataArray) -> NDArray[np.float64] | None:
    """Sites as unit vectors (site, 3), or None if the field has no latitude and longitude."""
    names = [geographic_name(field, axis) for axis in ("latitude", "longitude")]
    if None in names:
        return None
    lat, lon = np.radians(site_table(field)[names].to_numpy(float)).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def describe_site(field: xr.DataArray, site: int) -> str:
    """A site as a reader would name it, such as `5°S 150°W` or `station Oslo`."""
    dims = [dim for dim in space_dims(field) if field.sizes[dim] > 1]
    index = np.unravel_index(site, field.shape[1:])
    cell = field.isel(dict(zip(space_dims(field), index, strict=True)))
    lat, lon = (geographic_name(field, axis) for axis in ("latitude", "longitude"))
    parts = []
    for dim in dims:
        value = field[dim].values[index[space_dims(field).index(dim)]]
        if not (lat and lon and dim in (lat, lon)):
            parts.append(f"{dim} {value:g}" if field[dim].dtype.kind == "f" else f"{dim} {value}")
    if lat and lon:
        north, east = float(cell[lat]), (float(cell[lon]) + 180) % 360 - 180
        parts.append(f"{abs(north):.4g}°{'NS'[north < 0]} {abs(east):.4g}°{'EW'[east < 0]}")
    return ", ".join(parts)

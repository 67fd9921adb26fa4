"""Reading a field on a grid: netCDF, NIfTI, or an array in a NumPy or MATLAB file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from dynconn.data.channels import listing
from dynconn.data.containers import as_field
from dynconn.data.files import PathLike, reading, suffix_of, usable_path
from dynconn.data.formats import netcdf, nifti, variables
from dynconn.data.grids import time_dimension
from dynconn.data.memory import require_memory
from dynconn.data.notes import note, warn
from dynconn.errors import InputError, suggest

_FLAGS = [-99.9, -99.99, -999, -999.9, -1000, -9999, -32767, -32768, -99999, -1e30, -9.99e8]
_FLAGS += [999.9, 9999, 32767, 99999, 1e20, 1e30, 1e36, 9.96921e36, -9.96921e36, -9.99e33]


def read_field(
    path: PathLike,
    *,
    variable: str | None = None,
    mask: PathLike | None = None,
    select: Mapping[str, Any] | None = None,
) -> xr.DataArray:
    """A field (time, *space), NaN where it is masked or missing.

    `variable` is needed if the file holds several. `mask` is a file on the same grid that is zero
    or missing at the cells to leave out. `select` maps an axis to one of its values, or to the
    two ends of a range, such as {"level": 500, "lat": [-30, 30]}; only that part is loaded.
    """
    path = usable_path(path)
    array = _read_array(path, variable, select or {}, 2)
    array.attrs["source"] = path.name
    if mask is not None:
        array = _masked(array, usable_path(mask), select or {})
    elif suffix_of(path) in nifti.SUFFIXES and "time" in array.dims:
        background = (array == 0).all("time")
        if background.any():
            array = array.where(~background)
            note(f"{path.name}: {int(background.sum())} voxels are always 0 and are masked.", array)
    if suffix_of(path) in nifti.SUFFIXES and "time" not in array.dims:
        raise InputError(f"{path.name}: it is a single volume. A field needs a series of them.")
    field = _without_repeated_meridian(_without_flags(as_field(array)))
    if np.isnan(field.values).all():
        raise InputError(f"{path.name}: every value is missing. Check `variable` and `mask`.")
    if field.ndim == 2 and sum(each.dims == field.dims[1:] for each in field.coords.values()) > 2:
        warn(
            f"{path.name}: {field.dims[1]!r} looks like a list of places, not an axis of a grid. "
            "Places next to each other in the list are taken for neighbours; regrid the data first.",
            field,
        )
    return field


def _read_array(
    path: Path, variable: str | None, select: Mapping[str, Any], min_ndim: int
) -> xr.DataArray:
    suffix = suffix_of(path)
    if suffix in nifti.SUFFIXES:
        with reading(path, "NIfTI"):
            return _selected(nifti.read_nifti(path), select, path)
    if suffix in (".npy", ".npz", ".mat"):
        with reading(path, "an array"):
            return _selected(_bare_array(path, variable), select, path)
    if path.is_dir() or not (suffix in netcdf.SUFFIXES or netcdf.looks_like_netcdf(path)):
        raise InputError(
            f"{path.name}: a field is read from one netCDF, NIfTI, .npy, .npz or .mat file. "
            "Convert it; for GRIB, `cdo -f nc copy` does."
        )
    with reading(path, "netCDF"):
        group, name = netcdf.locate(path, variable, min_ndim)
        with netcdf.open_raw(path, group) as dataset:
            array = _selected(dataset[name], select, path)
            remedy = "Read a region or one level with `select`, or regrid it."
            require_memory(24 * array.size, f"{path.name}: {name!r}", remedy)
            return _ungathered(netcdf.decoded(array), dataset)


def _bare_array(path: Path, variable: str | None) -> xr.DataArray:
    """An array without names for its axes. The first is time, unless it is only a mask."""
    found = variables.read_variables(path)
    grids = {name: value for name, value in found.items() if getattr(value, "ndim", 0) > 1}
    name = variables.choose_variable(found if variable else grids or found, variable, path)
    values = np.asarray(found[name], np.float64)
    if not 1 <= values.ndim <= 4:
        raise InputError(f"{path.name}: a field is (time, *space), not of shape {values.shape}.")
    dims = ["time", *"zyx"[4 - values.ndim :]]
    array = xr.DataArray(values, dims=dims, name=name.replace("/", "_"))
    if values.ndim > 2 and values.shape[-1] > 2 * max(values.shape[:-1]):
        array = xr.DataArray(values, dims=[*dims[1:], "time"], name=array.name)
        note(
            f"{path.name}: {name!r} has shape {values.shape}; its last axis, much the longest, is "
            "taken as time. If that is wrong, save it as netCDF with named axes.",
            array,
        )
    return array


def _selected(array: xr.DataArray, select: Mapping[str, Any], path: Path) -> xr.DataArray:
    for dim, wanted in select.items():
        if dim not in array.dims:
            raise InputError(
                f"{path.name}: `select` names {dim!r}, but the axes are {listing(array.dims)}."
                f"{suggest(dim, array.dims)}"
            )
        values = array[dim].values
        if dim == time_dimension(array) and " since " in str(array[dim].attrs.get("units")):
            dates = netcdf.decoded(array[dim])[dim]
            ends = [str(end) for end in np.atleast_1d(wanted)]
            keep = np.isin(dates, dates.sel({dim: slice(ends[0], ends[-1])}))
        elif np.ndim(wanted):
            keep = (values >= min(wanted)) & (values <= max(wanted))
        else:
            keep = np.isclose(values, wanted) if values.dtype.kind == "f" else values == wanted
        if not keep.any():
            raise InputError(
                f"{path.name}: `select` asks for {dim} = {wanted}, but its values are "
                f"{listing(values)}. Give one of them, or the two ends of a range."
            )
        array = array.isel({dim: np.flatnonzero(keep)})
    return array


def _ungathered(array: xr.DataArray, dataset: xr.Dataset) -> xr.DataArray:
    """Put a list of cells back on its grid (compression by gathering, CF 8.2)."""
    for dim in array.dims:
        if axes := array[dim].attrs.get("compress", "").split():
            shape = [dataset.sizes[axis] for axis in axes]
            cells = array.reindex({dim: np.arange(np.prod(shape))}).transpose(..., dim)
            coords = {name: each for name, each in cells.coords.items() if dim not in each.dims}
            coords |= {axis: netcdf.decoded(dataset[axis])[axis] for axis in axes}
            values = cells.values.reshape(*cells.shape[:-1], *shape)
            return xr.DataArray(values, coords, (*cells.dims[:-1], *axes), array.name, array.attrs)
    return array


def _masked(array: xr.DataArray, path: Path, select: Mapping[str, Any]) -> xr.DataArray:
    time = time_dimension(array) or array.dims[0]
    space = array.isel({time: 0}, drop=True).squeeze(drop=True)
    bare = suffix_of(path) in variables.SUFFIXES
    part = {} if bare else {dim: each for dim, each in select.items() if dim in space.dims}
    mask = _read_array(path, None, part, 1).squeeze(drop=True)
    if not bare and set(mask.dims) == set(space.dims):
        mask = mask.transpose(*space.dims)
        if all(np.isin(space[dim], mask[dim]).all() for dim in space.dims):
            mask = mask.sel({dim: space[dim] for dim in space.dims})
    affines = [each.attrs["affine"] for each in (array, mask) if "affine" in each.attrs]
    placed = [dim for dim in space.dims if not bare and dim in mask.coords and dim in space.coords]
    if (
        mask.shape != space.shape
        or not all(np.allclose(mask[dim], space[dim], atol=1e-3) for dim in placed)
        or (len(affines) == 2 and not placed and not np.allclose(*affines, atol=1e-3))
    ):
        raise InputError(
            f"{path.name}: the mask, of shape {mask.shape}, is not on the grid of "
            f"{array.source}, of shape {space.shape}, or lies elsewhere. Resample it to that grid."
        )
    return array.where(xr.DataArray(np.nan_to_num(mask.values) != 0, dims=space.dims))


def _without_flags(field: xr.DataArray) -> xr.DataArray:
    """Mask a customary stand-in for "missing" that lies far outside all other values."""
    values = field.values
    for extreme in np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None):
        if np.isclose(extreme, _FLAGS, rtol=1e-6, atol=0).any():
            flagged = values == extreme
            rest = np.where(flagged, np.nan, values)
            low, high = np.fmin.reduce(rest, axis=None), np.fmax.reduce(rest, axis=None)
            if min(abs(extreme - low), abs(extreme - high)) > high - low:
                field, values = field.copy(data=rest), rest
                warn(
                    f"{field.source}: {flagged.sum()} values are exactly {extreme:g}, far from all "
                    "others, and are read as missing although the file does not declare it.",
                    field,
                )
    return field


def _without_repeated_meridian(field: xr.DataArray) -> xr.DataArray:
    """Drop a last longitude that is the first again, as files made for plotting have."""
    for dim in field.dims[1:]:
        axis = field[dim]
        longitude = "lon" in str(dim).lower() or axis.attrs.get("units") == "degrees_east"
        if longitude and axis.dtype.kind in "iuf" and np.isclose(abs(axis[-1] - axis[0]), 360):
            field = field.isel({dim: slice(-1)})
            note(
                f"{field.source}: {dim} {float(axis[-1]):g} repeats the first and is dropped.",
                field,
            )
    return field

"""Reading a field on a grid: netCDF, NIfTI, or an array in a NumPy or MATLAB file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from dynconn.core.errors import InputError, suggest
from dynconn.core.memory import require_memory
from dynconn.core.notes import note, noted, warn
from dynconn.data.channels import listing
from dynconn.data.containers import as_field, as_numbers
from dynconn.data.grids import standard_grid, time_dimension
from dynconn.io.files import PathLike, reading, suffix_of, usable_path
from dynconn.io.formats import cf, netcdf, nifti, variables
from dynconn.io.text.decoding import to_number

BARE_SUFFIXES = (".npy", ".npz", ".mat")
_FLAGS = [-99.9, -99.99, -999, -999.9, -1000, -9999, -32767, -32768, -99999, -1e30, -9.99e8]
_FLAGS += [999.9, 9999, 32767, 99999, 1e20, 1e30, 1e36, 9.96921e36, -9.96921e36, -9.99e33]


@noted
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
    array = _read_array(path, variable, select or {})
    if mask is not None:
        array = array.where(_mask_for(array, usable_path(mask), select or {}))
    elif suffix_of(path) in nifti.SUFFIXES and (background := (array == 0).all("time")).any():
        array = array.where(~background)
        note(f"{path.name}: {int(background.sum())} voxels are always 0 and are masked.")
    field = _without_repeated_meridian(_without_flags(as_field(array)))
    if np.isnan(field.values).all():
        raise InputError(f"{path.name}: every value is missing. Check `variable` and `mask`.")
    return field


def open_field(
    path: PathLike,
    *,
    variable: str | None = None,
    mask: PathLike | None = None,
    select: Mapping[str, Any] | None = None,
) -> xr.DataArray:
    """The axes and coordinates that `read_field` would give. No value is read: all are NaN."""
    path = usable_path(path)
    array = _read_array(path, variable, select or {}, load=False)
    if mask is not None:
        _mask_for(array, usable_path(mask), select or {})
    return _without_repeated_meridian(standard_grid(array, path.name))


def _read_array(
    path: Path,
    variable: str | None,
    select: Mapping[str, Any],
    *,
    load: bool = True,
    is_mask: bool = False,
) -> xr.DataArray:
    """A file's array with its axes as they are stored."""
    suffix = suffix_of(path)
    if suffix in nifti.SUFFIXES:
        with reading(path, "NIfTI"):
            array = _selected(nifti.read_nifti(path, load), select, path)
        if "time" not in array.dims and not is_mask:
            raise InputError(f"{path.name}: it is a single volume. A field needs a series of them.")
    elif suffix in BARE_SUFFIXES:
        with reading(path, "an array"):
            array = _selected(_bare_array(path, variable, load, is_mask), select, path)
    elif path.is_file() and (suffix in netcdf.SUFFIXES or netcdf.looks_like_netcdf(path)):
        with reading(path, "netCDF"):
            group, name = netcdf.locate(path, variable, 1 if is_mask else 2)
            with netcdf.open_raw(path, group) as dataset:
                array = _selected(dataset[name], select, path)
                remedy = "Read a region or one level with `select`, or regrid it."
                require_memory(24 * array.size, f"{path.name}: {name!r}", remedy)
                array = cf.ungathered(cf.decoded(array, load), dataset)
    else:
        raise InputError(
            f"{path.name}: a field is read from one netCDF, NIfTI, .npy, .npz or .mat file. "
            "Convert it; for GRIB, `cdo -f nc copy` does."
        )
    return array.assign_attrs(source=path.name)


def _bare_array(path: Path, variable: str | None, load: bool, is_mask: bool) -> xr.DataArray:
    """An array without names for its axes. Time is the first, unless the last is far longer."""
    found = variables.read_variables(path)
    grids = {name: value for name, value in found.items() if getattr(value, "ndim", 0) > 1}
    name = variables.choose_variable(found if variable else grids or found, variable, path)
    shape = found[name].shape
    values = as_numbers(found[name], path.name) if load else np.broadcast_to(np.nan, shape)
    if is_mask:
        return xr.DataArray(values)
    if not 2 <= len(shape) <= 4:
        raise InputError(f"{path.name}: a field is (time, *space), not of shape {shape}.")
    space, last = list("zyx"[4 - len(shape) :]), len(shape) > 2 and shape[-1] > 2 * max(shape[:-1])
    array = xr.DataArray(values, dims=[*space, "time"] if last else ["time", *space])
    if shape[-1] > shape[0] or suffix_of(path) == ".mat":
        (warn if last else note)(
            f"{path.name}: {name!r} has shape {shape}, and its {'last' if last else 'first'} axis "
            "is taken as time. If that is wrong, save it as netCDF with named axes."
        )
    return array


def _selected(array: xr.DataArray, select: Mapping[str, Any], path: Path) -> xr.DataArray:
    for dim, wanted in select.items():
        if dim not in array.dims:
            raise InputError(
                f"{path.name}: `select` names {dim!r}, but the axes are {listing(array.dims)}."
                f"{suggest(dim, array.dims)}"
            )
        values, ends = array[dim].values, [str(end) for end in np.atleast_1d(wanted)]
        axis = cf.decoded(array[dim])[dim]
        if len(ends) not in (1, 2):
            keep = np.zeros(len(values), bool)
        elif dim == time_dimension(array) and axis.dtype.kind in "MO":
            values, keep = axis.values, np.isin(axis, axis.sel({dim: slice(ends[0], ends[-1])}))
        elif axis.dtype.kind in "iuf":
            keep = _within(axis, *(to_number(end) for end in (ends[0], ends[-1])))
        else:
            keep = np.isin(axis.values.astype(str), ends)
        if not keep.any():
            raise InputError(
                f"{path.name}: `select` asks for {dim} = {wanted}, but its values are "
                f"{listing(values)}. Give one of them, or the two ends of a range."
            )
        low, high = np.flatnonzero(keep)[[0, -1]]
        array = array.isel({dim: slice(low, high + 1) if keep[low:high].all() else keep})
    return array


def _within(axis: xr.DataArray, first: float | None, last: float | None) -> NDArray[np.bool_]:
    """Which values lie between two ends. Longitudes run east from the first, in any convention."""
    values = axis.values.astype(float)
    if first is None or last is None:
        return np.zeros(len(values), bool)
    slack = 1e-6 * np.abs(values).max()
    if _is_longitude(axis):
        span = last - first if first <= last else (last - first) % 360
        return np.asarray((values - first + slack) % 360 <= span + 2 * slack)
    return np.asarray((values >= min(first, last) - slack) & (values <= max(first, last) + slack))


def _is_longitude(axis: xr.DataArray) -> bool:
    named = str(axis.name).lower() in ("lon", "long", "longitude")
    return axis.dtype.kind in "iuf" and (named or axis.attrs.get("units") == "degrees_east")


def _mask_for(array: xr.DataArray, path: Path, select: Mapping[str, Any]) -> xr.DataArray:
    """Which cells of `array` a mask file keeps."""
    time = time_dimension(array) or array.dims[0]
    space = array.isel({time: 0}, drop=True).squeeze(drop=True)
    bare = suffix_of(path) in BARE_SUFFIXES
    part = {} if bare else {dim: each for dim, each in select.items() if dim in space.dims}
    mask = _read_array(path, None, part, is_mask=True).squeeze(drop=True)
    if not bare and set(mask.dims) == set(space.dims):
        mask = mask.transpose(*space.dims)
        for dim in space.dims:
            if _is_longitude(space[dim]) and _is_longitude(mask[dim]):  # in either convention
                turns = np.floor((mask[dim].values - float(space[dim].min()) + 1e-3) / 360)
                mask = mask.assign_coords({dim: mask[dim].values - 360 * turns})
                mask = mask.drop_duplicates(dim)
        if all(np.isin(space[dim], mask[dim]).all() for dim in space.dims):
            mask = mask.sel({dim: space[dim] for dim in space.dims})
    affines = [each.attrs["affine"] for each in (array, mask) if "affine" in each.attrs]
    placed = [dim for dim in space.dims if not bare and dim in mask.coords and dim in space.coords]
    if (
        mask.shape != space.shape
        or not all(np.allclose(mask[dim], space[dim], atol=1e-3) for dim in placed)
        or (len(affines) == 2 and not placed and not np.allclose(affines[0], affines[1], atol=1e-3))
    ):
        raise InputError(
            f"{path.name}: the mask, of shape {mask.shape}, is not on the grid of "
            f"{array.source}, of shape {space.shape}, or lies elsewhere. Resample it to that grid."
        )
    return xr.DataArray(np.nan_to_num(mask.values) != 0, dims=space.dims)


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
                    "others, and are read as missing although the file does not declare it."
                )
    return field


def _without_repeated_meridian(field: xr.DataArray) -> xr.DataArray:
    """Drop a last longitude that is the first again, as files made for plotting have."""
    for dim in field.dims[1:]:
        axis = field[dim]
        if _is_longitude(axis) and np.isclose(abs(axis[-1] - axis[0]), 360):
            field = field.isel({dim: slice(-1)})
            note(f"{field.source}: {dim} {float(axis[-1]):g} repeats the first and is dropped.")
    return field

"""Reading a field on a grid, from one file or from many."""

from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from dynconn.core.errors import InputError
from dynconn.core.notes import note, noted, warn
from dynconn.data.containers import as_field
from dynconn.data.grids import geographic_axis, standard_grid, time_dimension
from dynconn.io.files import PathLike, expand, suffix_of, usable_path
from dynconn.io.formats import nifti
from dynconn.io.formats.variables import ARRAY_SUFFIXES, WhichVariableError
from dynconn.io.gridded.joining import joined, on_grid_of
from dynconn.io.gridded.opening import read_array, unpacked
from dynconn.io.gridded.selection import NoSuchTimeError

Select = Mapping[str, Any]

_FLAGS = [-99.9, -99.99, -999, -999.9, -1000, -9999, -32767, -32768, -99999, -1e30, -9.99e8]
_FLAGS += [999.9, 9999, 32767, 99999, 1e20, 1e30, 1e36, 9.96921e36, -9.96921e36, -9.99e33]


@noted
def read_field(
    path: PathLike | Iterable[PathLike],
    *,
    variable: str | None = None,
    mask: PathLike | None = None,
    select: Select | None = None,
) -> xr.DataArray:
    """A field (time, *space), NaN where it is masked or missing.

    Several files, given as a list or as a pattern such as "sst.*.nc", are joined along time.
    `variable` is needed if they hold several. `mask` is a file on the same grid that is zero or
    missing at the cells to leave out. `select` maps an axis to one of its values, or to the two
    ends of a range, such as {"level": 500, "lat": [-30, 30]}; only that part is loaded.
    """
    array = _read_files(path, variable, select or {}, load=True)
    if mask is not None:
        array = array.where(_mask_for(array, usable_path(mask), select or {}))
    elif "affine" in array.attrs and (background := (array == 0).all("time")).any():
        array = array.where(~background)
        note(f"{array.source}: {int(background.sum())} voxels are always 0 and are masked.")
    field = _without_repeated_meridian(_without_flags(as_field(array)))
    if np.isnan(field.values).all():
        raise InputError(f"{field.source}: every value is missing. Check `variable` and `mask`.")
    return field


@noted
def open_field(
    path: PathLike | Iterable[PathLike],
    *,
    variable: str | None = None,
    mask: PathLike | None = None,
    select: Select | None = None,
) -> xr.DataArray:
    """The axes and coordinates that `read_field` would give. No value is read: all are NaN."""
    array = _read_files(path, variable, select or {}, load=False)
    if mask is not None:
        _mask_for(array, usable_path(mask), select or {})
    return _without_repeated_meridian(standard_grid(array, array.source))


def _read_files(
    paths: PathLike | Iterable[PathLike], variable: str | None, select: Select, load: bool
) -> xr.DataArray:
    given = list(map(usable_path, expand(paths)))
    with ExitStack() as cleanup:
        files = [file for path in given for file in unpacked(path, cleanup)]
        parts = _parts(files, variable, select, load)
    if len(names := {part.name: part.dims for part in parts}) > 1:
        raise WhichVariableError(given[0], "the files hold several variables.", names)
    stamped = suffix_of(files[0]) not in (*nifti.SUFFIXES, *ARRAY_SUFFIXES)
    array = joined(parts, stamped)
    if "affine" in array.attrs and "time" not in array.dims:
        raise InputError(f"{array.source}: it is a single volume. A field needs a series of them.")
    return array.assign_attrs(source=given[0].name) if len(given) == 1 else array


def _parts(files: list[Path], variable: str | None, select: Select, load: bool) -> list[Any]:
    """The array of each file that has the variable and some of the times asked for."""
    parts, reasons = [], list[InputError]()
    for file in files:
        try:
            parts.append(read_array(file, variable, select, load))
        except NoSuchTimeError as error:
            reasons.append(error)
        except WhichVariableError as error:
            if variable is None or variable in (x.split("/")[-1] for x in error.candidates):
                raise
            reasons.append(error)
            if len(files) > 1:
                note(f"{file.name} has no {variable!r} and is left out.")
    if not parts:
        raise reasons[0]
    return parts


def _mask_for(array: xr.DataArray, path: Path, select: Select) -> xr.DataArray:
    """Which cells of `array` a mask file keeps."""
    time = time_dimension(array) or array.dims[0]
    space = array.isel({time: 0}, drop=True).squeeze(drop=True)
    bare = suffix_of(path) in ARRAY_SUFFIXES
    counted = [dim for dim in space.dims if not (bare or geographic_axis(space[dim]))]
    with ExitStack() as cleanup:
        part = {dim: wanted for dim, wanted in select.items() if dim in counted}
        mask = read_array(unpacked(path, cleanup)[0], None, part, True, 1).squeeze(drop=True)
    if (placed := _placed(mask, space)) is None:
        raise InputError(
            f"{path.name}: the mask, of shape {mask.shape}, is not on the grid of "
            f"{array.source}, of shape {space.shape}, or lies elsewhere. Resample it to that grid."
        )
    return xr.DataArray(np.nan_to_num(placed.values) != 0, dims=space.dims)


def _placed(mask: xr.DataArray, space: xr.DataArray) -> xr.DataArray | None:
    """`mask` on the grid: by its coordinates, or cell by cell if its axes have other names."""
    affines = [each.attrs["affine"] for each in (space, mask) if "affine" in each.attrs]
    in_voxels = any(mask[dim].attrs.get("units") == "voxel" for dim in mask.dims)
    if len(affines) == 2 and in_voxels and not np.allclose(affines[0], affines[1], atol=1e-3):
        return None
    if mask.ndim != space.ndim:
        return None
    geographic = all(any(geographic_axis(x[dim]) for dim in x.dims) for x in (mask, space))
    if geographic or set(mask.dims) == set(space.dims):
        return on_grid_of(mask, space)
    return mask if mask.shape == space.shape else None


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
        if geographic_axis(axis) == "longitude" and np.isclose(abs(axis[-1] - axis[0]), 360):
            field = field.isel({dim: slice(-1)})
            note(f"{field.source}: {dim} {float(axis[-1]):g} repeats the first and is dropped.")
    return field

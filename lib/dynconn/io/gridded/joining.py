"""Several files as one field, and a mask on a field's grid."""

from collections.abc import Hashable, Sequence
from itertools import pairwise

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from dynconn.core.errors import InputError
from dynconn.core.notes import note, warn
from dynconn.data.calendars import is_dated
from dynconn.data.channels import listing
from dynconn.data.grids import (
    axis_labels,
    geographic_axis,
    time_dimension,
    time_steps,
    with_time_first,
)

SAME_PLACE = 0.01
"""Coordinates that differ by less than this share of the grid's step are the same, rounded."""


def joined(parts: Sequence[xr.DataArray], stamped: bool) -> xr.DataArray:
    """The parts along time: by their times if they are `stamped`, and else as they are listed."""
    if len(parts) == 1:
        return parts[0]
    parts = list(map(_with_time_axis, parts))
    if stamped and all("time" in part.coords for part in parts):
        parts = _in_order(_in_one_calendar(parts))
    else:
        parts = _end_to_end(parts)
    first = parts[0]
    values = np.concatenate([_like(part, first).values for part in parts])
    coords = {name: each.variable for name, each in first.coords.items() if "time" not in each.dims}
    time = ("time", np.concatenate([part["time"].values for part in parts]), first["time"].attrs)
    field = xr.DataArray(values, {**coords, "time": time}, first.dims, first.name, first.attrs)
    _warn_of_holes(field, parts)
    note(f"{len(parts)} files are joined along time: {listing(x.source for x in parts)}.")
    return field.assign_attrs(source=f"{first.source} to {parts[-1].source}")


def _with_time_axis(part: xr.DataArray) -> xr.DataArray:
    """A file of one step may hold its time as a scalar, or not at all."""
    if (time := time_dimension(part)) is None:
        scalars = [name for name, each in part.coords.items() if not each.ndim]
        dated = [name for name in scalars if time_dimension(part.expand_dims([name])) == name]
        time = "valid_time" if "valid_time" in dated else next(iter(dated), "time")
        part = part.expand_dims([time])
    part = with_time_first(part, time)
    return part.squeeze([dim for dim in part.dims[1:] if part.sizes[dim] == 1][: part.ndim - 2])


def _in_one_calendar(parts: list[xr.DataArray]) -> list[xr.DataArray]:
    def calendar(part: xr.DataArray) -> str:
        time = part["time"]
        if not is_dated(time):
            return f"{time.attrs.get('units', 'plain numbers')}"
        return str(time.dt.calendar).replace("proleptic_gregorian", "standard") + " dates"

    if odd := [part for part in parts if calendar(part) != calendar(parts[0])]:
        raise InputError(
            f"{odd[0].source} counts time in {calendar(odd[0])}, and {parts[0].source} in "
            f"{calendar(parts[0])}. Convert them to one calendar."
        )
    if {part["time"].dtype.kind for part in parts} == {"M", "O"}:  # NumPy's dates end in 2262.
        return [part.convert_calendar("proleptic_gregorian", use_cftime=True) for part in parts]
    return parts


def _in_order(parts: list[xr.DataArray]) -> list[xr.DataArray]:
    parts = [part.sortby("time") if (time_steps(part) < 0).any() else part for part in parts]
    parts.sort(key=lambda part: part["time"].values[0])
    for one, other in pairwise(parts):
        if other["time"].values[0] <= one["time"].values[-1]:
            raise InputError(
                f"{one.source}, which ends at {axis_labels(one['time'])[-1]}, and {other.source}, "
                f"which starts at {axis_labels(other['time'])[0]}, overlap. Keep one step for "
                "each time."
            )
    return parts


def _end_to_end(parts: list[xr.DataArray]) -> list[xr.DataArray]:
    if max(map(len, parts)) > 1:
        warn("The files hold no dates, and are taken to follow one another without a pause.")
    step = float(time_steps(parts[0])[0]) if len(parts[0]) > 1 else 1.0
    ends = np.cumsum([0, *map(len, parts)])
    return [
        part.assign_coords(time=("time", step * np.arange(*span), part["time"].attrs))
        for part, span in zip(parts, pairwise(ends), strict=True)
    ]


def _like(part: xr.DataArray, first: xr.DataArray) -> xr.DataArray:
    """`part` with its cells in the order of `first`'s, if it is the same quantity on that grid."""
    units = [each.attrs.get("units") for each in (part, first)]
    if all(units) and units[0] != units[1]:
        raise InputError(
            f"{part.source} is in {units[0]} and {first.source} in {units[1]}. Convert one."
        )
    moved = on_grid_of(part, first.isel(time=0, drop=True))
    if moved is None or moved.size != part.size:
        raise InputError(
            f"{part.source}, of shape {part.shape[1:]}, is not on the grid of {first.source}, of "
            f"shape {first.shape[1:]}, or lies elsewhere. Regrid it."
        )
    for name in sorted(set(part.coords) & set(first.coords) - {"step"}, key=str):
        ours, theirs = part[name], first[name]
        if ours.ndim == theirs.ndim == 0 and ours.dtype.kind in "iuf" and not _close(ours, theirs):
            warn(f"{part.source} has {name} = {ours.item()}, and {first.source} {theirs.item()}.")
    return moved


def _warn_of_holes(field: xr.DataArray, parts: Sequence[xr.DataArray]) -> None:
    steps, ends = time_steps(field), np.cumsum([len(part) for part in parts])
    usual = np.quantile(steps, 0.5, method="lower")
    for (one, other), end in zip(pairwise(parts), ends, strict=False):
        if steps[end - 1] > 1.5 * usual:
            last, following = axis_labels(field["time"][end - 1 : end + 1])
            warn(
                f"There is a gap in time between {one.source}, which ends at {last}, and "
                f"{other.source}, which starts at {following}. Is a file missing?"
            )


def on_grid_of(array: xr.DataArray, grid: xr.DataArray) -> xr.DataArray | None:
    """The cells of `array` that lie at those of `grid`, in its order; None if it lacks any."""
    for axis in "latitude", "longitude":
        ours, theirs = (_axis_that_is(axis, each) for each in (array, grid))
        if ours and theirs and theirs not in array.dims:
            array = array.rename({ours: theirs})
    if not set(grid.dims) <= set(array.dims) <= {"time", *grid.dims}:
        return None
    for dim in set(grid.dims) & set(grid.coords) & set(array.coords):
        if (at := _places(array[dim], grid[dim])) is None:
            return None
        array = array.isel({dim: at}) if not np.array_equal(at, range(array.sizes[dim])) else array
    array = array.transpose(..., *grid.dims)
    return array if array.shape[-grid.ndim :] == grid.shape and _same_curves(array, grid) else None


def _axis_that_is(axis: str, array: xr.DataArray) -> Hashable | None:
    return next((dim for dim in array.dims if geographic_axis(array[dim]) == axis), None)


def _places(axis: xr.DataArray, wanted: xr.DataArray) -> NDArray[np.intp] | None:
    """Where each of the `wanted` values is on `axis`. Longitudes may be in either convention."""
    if np.array_equal(axis, wanted):
        return np.arange(axis.size)
    if axis.dtype.kind not in "iuf" or wanted.dtype.kind not in "iuf":
        at = axis.to_index().get_indexer(wanted.to_index())
        return at if (at >= 0).all() else None
    offsets = np.subtract.outer(wanted.values.astype(float), axis.values)
    if geographic_axis(wanted) == "longitude":
        offsets = (offsets + 180) % 360 - 180
    step = np.diff(np.unique(wanted)).min() if wanted.size > 1 else 0.1
    distance = np.abs(offsets)
    return distance.argmin(axis=1) if (distance.min(axis=1) <= SAME_PLACE * step).all() else None


def _same_curves(array: xr.DataArray, grid: xr.DataArray) -> bool:
    """Whether the latitudes and longitudes that are no axes agree, as far as both have them."""
    names = [x for x in grid.coords if x in array.coords and x not in grid.dims and grid[x].ndim]
    return all(_close(array[x], grid[x]) for x in names if geographic_axis(grid[x]))


def _close(one: xr.DataArray, other: xr.DataArray) -> bool:
    offsets = one.variable - other.variable
    offsets = (offsets + 180) % 360 - 180 if geographic_axis(one) else offsets
    return not (abs(offsets) > 1e-3).any()

"""The part of a field that `select` asks for: a value or a range on each of some axes."""

from collections.abc import Hashable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from dynconn.core.errors import InputError, suggest
from dynconn.core.notes import note
from dynconn.data.calendars import date_fields, is_dated, with_dates
from dynconn.data.channels import listing
from dynconn.data.clock import seconds_per_unit
from dynconn.data.grids import axis_labels, geographic_axis, time_dimension, with_fixed_positions
from dynconn.io.text.decoding import to_number

Mask = NDArray[np.bool_]

_PLACES = {"lat": "latitude", "lon": "longitude"}
_FIELDS = ("year", "month", "day", "hour", "minute", "second")


class NoSuchTimeError(InputError):
    """`select` asks for times that a file does not hold. Another file of the field may."""


def selected(array: xr.DataArray, select: Mapping[str, Any]) -> xr.DataArray:
    """`array`, perhaps unread, cut along its axes. `outside_box` serves other coordinates."""
    wanted = {_coordinate_called(key, array): value for key, value in select.items()}
    if (time := time_dimension(array)) is not None:
        array = with_fixed_positions(array, time)
    # A file of one step may hold its time as a scalar.
    timed = [name for name in wanted if name == time or is_dated(array[name])]
    for name in wanted:
        if name not in timed:
            array = _cut(array, name, wanted[name], InputError)
    if time is not None:
        array = with_dates(array, time, array.source)
    array = _at_valid_time(array, time or "time")
    for name in timed:
        array = _cut(array, name, wanted[name], NoSuchTimeError)
    return array


def outside_box(array: xr.DataArray, select: Mapping[str, Any]) -> xr.DataArray | None:
    """The cells that `select` rules out by coordinates that are no axis, as on a curved grid."""
    outside = None
    for key, wanted in select.items():
        if (name := _coordinate_called(key, array)) not in array.dims and array[name].ndim > 1:
            misses = xr.DataArray(~_matches(array[name], wanted), dims=array[name].dims)
            outside = misses if outside is None else outside | misses
    if outside is not None and outside.all():
        raise InputError(f"{array.source}: no cell lies within all that `select` asks for.")
    return outside


def _coordinate_called(key: str, array: xr.DataArray) -> Hashable:
    """Time, latitude and longitude answer to those words, whatever the file calls them."""
    time = time_dimension(array)
    dates = key in array.coords and array[key].dims == (time,) and array[key].dtype.kind in "MO"
    if time is not None and (key == "time" or dates):
        return time
    if key in array.dims or key in array.coords:
        return key
    for name, coordinate in array.coords.items():
        if geographic_axis(coordinate) == _PLACES.get(key, key):
            return name
    names = list(dict.fromkeys([*array.dims, *array.coords]))
    raise InputError(
        f"{array.source}: `select` names {key!r}, but the axes are {listing(names)}."
        f"{suggest(key, names)}"
    )


def _cut(array: xr.DataArray, name: Hashable, wanted: Any, error: type[InputError]) -> xr.DataArray:
    axis = array[name]
    if not (keep := _matches(axis, wanted)).any():
        labels = axis_labels(axis)
        values = listing(labels) if len(labels) <= 12 else f"{labels[0]} to {labels[-1]}"
        unit = f" ({axis.attrs['units']})" if "units" in axis.attrs else ""
        raise error(
            f"{array.source}: `select` asks for {name} = {wanted}, but its values are {values}"
            f"{unit}. Give one of them, or the two ends of a range."
        )
    if axis.ndim != 1:
        return array
    low, high = np.flatnonzero(keep)[[0, -1]]
    return array.isel({axis.dims[0]: slice(low, high + 1) if keep[low:high].all() else keep})


def _matches(axis: xr.DataArray, wanted: Any) -> Mask:
    ends = [str(end) for end in np.atleast_1d(wanted)]
    if axis.dtype.kind not in "iuf" and not is_dated(axis):
        return np.isin(axis.values.astype(str), ends)
    if len(ends) not in (1, 2):
        return np.zeros(axis.shape, bool)
    if is_dated(axis):
        return _between_dates(axis, ends)
    return _between(axis, _number(ends[0], axis), _number(ends[-1], axis))


def _number(text: str, axis: xr.DataArray) -> float:
    """A number in the axis's unit, or a duration such as "24h" on an axis of forecast steps."""
    if (number := to_number(text)) is not None:
        return number
    with suppress(ValueError):
        if unit := seconds_per_unit(str(axis.attrs.get("units"))):
            return pd.Timedelta(text).total_seconds() / unit
    return np.nan


def _between(axis: xr.DataArray, first: float, last: float) -> Mask:
    """Which values lie between two ends. Longitudes run east from the first, in any convention."""
    values = axis.values.astype(float)
    slack = 1e-6 * np.fmax.reduce(np.abs(values), axis=None)  # for the rounding of single precision
    if not (values % 1).any():  # Whole numbers, such as those of stations, may differ by less.
        slack = min(slack, 0.01)
    if geographic_axis(axis) == "longitude":
        span = last - first if first <= last else (last - first) % 360
        return np.asarray((values - first + slack) % 360 <= span + 2 * slack)
    low, high = np.sort([first, last])
    return np.asarray((values >= low - slack) & (values <= high + slack))


def _between_dates(axis: xr.DataArray, ends: list[str]) -> Mask:
    """From the start of the first end to the end of the last, which no calendar need contain."""
    first, last = (date_fields(end) or _spelt_out(end) for end in (ends[0], ends[-1]))
    fields = [np.ravel(getattr(axis.dt, name)).tolist() for name in _FIELDS]
    dates = zip(*fields, strict=True)
    keep = [bool(first and last) and first <= date and date[: len(last)] <= last for date in dates]
    return np.reshape(keep, axis.shape)


def _spelt_out(text: str) -> tuple[int, ...]:
    """The fields of a date such as "Jan 2000"."""
    try:
        return date_fields(pd.Period(text))
    except ValueError:
        return ()


def _at_valid_time(array: xr.DataArray, time: Hashable) -> xr.DataArray:
    """Forecasts of one step, dated by when they hold."""
    start = array.coords.get(time)
    if start is None or start.attrs.get("standard_name") != "forecast_reference_time":
        return array
    for name, each in array.coords.items():
        fits = set(start.dims) <= set(each.dims) and each.size == start.size and is_dated(each)
        if fits and each.attrs.get("standard_name") == "time" and (each != start).any():
            note(f"Forecasts are dated by {name}, not by their start.")
            return array.assign_coords({time: each.values.reshape(start.shape)})
    return array

"""Finding a field's time axis, and putting its axes in the order that the methods expect."""

import re
from collections.abc import Hashable

import numpy as np
import xarray as xr

from dynconn.core.arrays import Array
from dynconn.core.errors import InputError
from dynconn.core.notes import note
from dynconn.data.calendars import is_dated, with_dates
from dynconn.data.channels import listing
from dynconn.data.clock import names_time

_OTHER_TIME_NAMES = {"year", "years", "month", "months", "day", "days", "frame", "record"}
_VERSION_NAMES = re.compile(
    r"(?i)(ens(emble)?_?)?member(_?id)?|number|reali[sz]ation|ens(emble)?|expver|model|scenario"
    r"|steps?|lead(_?time)?|forecast_?(period|month|hour|step|reference_time)|prediction_timedelta"
)
_GEOGRAPHIC_NAMES = re.compile(
    r"(?i)(?:nav_|x|t|geo)?(?:(lat)(?:itude|s)?|lon(?:gitude|g|s)?)(?:_rho)?"
)
_GEOGRAPHIC_UNITS = re.compile(r"(?i)degrees?[_ ]?(?:(n)(?:orth)?|e(?:ast)?)")


class SeveralVersionsError(InputError):
    """An axis lists versions of a field, such as an ensemble's members or a forecast's steps."""

    def __init__(self, source: str, axis: xr.DataArray) -> None:
        self.axis = str(axis.name)
        self.values = axis.values.tolist() if axis.dtype.kind in "iuf" else axis_labels(axis)
        super().__init__(
            f"{source}: the axis {self.axis!r} lists {axis.size} versions of the field, which are "
            f"not neighbours in space. Choose one with `select`: {listing(axis_labels(axis))}."
        )


def axis_labels(axis: xr.DataArray) -> list[str]:
    """An axis's values as a user would write them."""
    values = np.ravel(axis)
    if values.dtype.kind == "m":
        return [f"{hours:g}h" for hours in values / np.timedelta64(1, "h")]
    if values.dtype.kind in "iuf":
        return [f"{value:.8g}" for value in values]
    dated = _holds_dates(axis)
    return [re.sub("[T ]00:00:00$", "", str(x)[:19]) if dated else str(x) for x in values]


def geographic_axis(coordinate: xr.DataArray) -> str | None:
    """Whether a coordinate is "latitude" or "longitude": by CF's attributes, else by its name."""
    if coordinate.dtype.kind not in "iuf":
        return None
    name = coordinate.attrs.get("standard_name") or coordinate.attrs.get("long_name")
    if (declared := str(name).lower()) in ("latitude", "longitude"):
        return declared
    match = _GEOGRAPHIC_UNITS.fullmatch(str(coordinate.attrs.get("units")).strip())
    match = match or _GEOGRAPHIC_NAMES.fullmatch(str(coordinate.name))
    return match and ("latitude" if match[1] else "longitude")


def time_dimension(array: xr.DataArray) -> Hashable | None:
    """The axis of `array` that is time, by the CF conventions or else by its name."""

    def evidence(dim: Hashable) -> tuple[bool, ...]:
        coordinates = [each for each in array.coords.values() if each.dims == (dim,)]
        name = str(dim).casefold()
        return (
            name == "time",
            any(_holds_dates(coordinate) for coordinate in coordinates),
            names_time(name) or "time" in name,
            name in _OTHER_TIME_NAMES,
        )

    candidates = [dim for dim in array.dims if any(evidence(dim))]
    return max(candidates, key=lambda dim: (array.sizes[dim] > 1, evidence(dim)), default=None)


def _holds_dates(coordinate: xr.DataArray) -> bool:
    attrs = coordinate.attrs
    marked = attrs.get("axis") == "T" or attrs.get("standard_name") == "time"
    return is_dated(coordinate) or marked or " since " in str(attrs.get("units", ""))


def time_steps(field: xr.DataArray) -> Array:
    """The steps of a field's time axis: in days if it holds dates, otherwise in its own unit."""
    time = field["time"].values
    if time.dtype.kind in "iuf":
        return np.diff(time.astype(np.float64))
    if time.dtype.kind == "m" or is_dated(field["time"]):
        return np.diff(time).astype("timedelta64[us]") / np.timedelta64(1, "D")
    return np.ones(len(time) - 1)


def standard_grid(field: xr.DataArray, source: str) -> xr.DataArray:
    """`field` with time first and ascending, coordinates on all axes, and none of length 1."""
    if stacked := [dim for dim in field.dims if field.get_index(dim).nlevels > 1]:
        field = field.reset_index(stacked)  # netCDF cannot hold a MultiIndex
    field = _time_first(field, source)
    single = [dim for dim in field.dims if field.sizes[dim] == 1]
    field = field.squeeze(single[: field.ndim - 2])
    if versions := [dim for dim in field.dims[1:] if _lists_versions(field[dim])]:
        raise SeveralVersionsError(source, field[versions[0]])
    bare = {dim: np.arange(size) for dim, size in field.sizes.items() if dim not in field.coords}
    field = with_fixed_positions(with_dates(field.assign_coords(bare), "time", source), "time")
    return _in_time_order(field, source)


def with_fixed_positions(field: xr.DataArray, time: Hashable) -> xr.DataArray:
    """`field` with latitudes and longitudes once, where a model repeats them at every step."""
    for name, each in list(field.coords.items()):
        if geographic_axis(each) and time in each.dims and each.ndim > 1:
            first, last = each.variable.isel({time: 0}), each.variable.isel({time: -1})
            field = field.assign_coords({name: first}) if first.equals(last) else field
    return field


def _lists_versions(axis: xr.DataArray) -> bool:
    """Whether an axis besides time lists members, models, forecast steps or other times."""
    names = (str(axis.name), str(axis.attrs.get("standard_name")))
    lasting = str(axis.attrs.get("units")) in ("days", "hours", "minutes", "months")
    timed = axis.dtype.kind == "m" or lasting or _holds_dates(axis)
    return timed or any(map(_VERSION_NAMES.fullmatch, names))


def _time_first(field: xr.DataArray, source: str) -> xr.DataArray:
    time = time_dimension(field)
    if time is None:
        time = field.dims[0] if field.ndim else "time"
        note(f"{source}: no axis is marked as time; the first, {time!r}, is taken.")
    if field.ndim < 2 or not field.size or field.sizes[time] < 2:
        raise InputError(
            f"{source}: a field has several time steps and at least one space axis, but the sizes "
            f"here are {dict(field.sizes)}."
        )
    return with_time_first(field, time)


def with_time_first(field: xr.DataArray, dim: Hashable) -> xr.DataArray:
    """`field` with the axis `dim` first and called time, and with its dates if it has any."""
    field = field.transpose(dim, ...)
    if dim == "time":
        return field
    if "time" in field.dims:
        field = field.squeeze("time", drop=True)
    if "time" in field.coords and field["time"].dims == (dim,):
        return field.swap_dims({dim: "time"})
    dates = [name for name, x in field.coords.items() if x.dims == (dim,) and _holds_dates(x)]
    if dates and dim not in dates:
        field, dim = field.swap_dims({dim: dates[0]}), dates[0]
    return field.drop_vars("time", errors="ignore").rename({dim: "time"})


def _in_time_order(field: xr.DataArray, source: str) -> xr.DataArray:
    if (time_steps(field) < 0).any():
        field = field.sortby("time")
        note(f"{source}: the time steps were not in ascending order and have been sorted.")
    steps, time = time_steps(field), field["time"].values
    if not (steps > 0).all():
        raise InputError(
            f"{source}: the time {time[np.argmin(steps > 0) + 1]} is repeated or undefined, as "
            "happens when overlapping files are joined. Keep one step for each time."
        )
    return field

"""Dates that a time axis holds without saying so: the numbers 20000131 or 200001, or such text."""

import re
from collections.abc import Hashable
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from dynconn.core.notes import note

_DIGITS = re.compile(r"(1[6-9]\d\d|2[0-4]\d\d)(\d\d)(\d\d)?(\d\d)?(\d\d)?(\d\d)?")
_SEPARATED = re.compile(
    r"(\d{1,4})(?:[-/](\d\d?)(?:[-/](\d\d?))?)?"
    r"(?:[T _](\d\d?)(?::(\d\d))?(?::(\d\d))?[.\d]*Z?)?"
)


def date_fields(value: object) -> tuple[int, ...]:
    """The year, month, day, hour, minute and second of a date, as far as it gives them."""
    text = str(value).strip().removesuffix(".0")
    match = _DIGITS.fullmatch(text) or _SEPARATED.fullmatch(text)
    return tuple(int(field) for field in match.groups() if field) if match else ()


def is_dated(axis: xr.DataArray) -> bool:
    """Whether a coordinate's values are dates: NumPy's, or those of any other calendar."""
    kind = axis.dtype.kind
    return kind == "M" or (kind == "O" and axis.size > 0 and hasattr(axis.values.flat[0], "year"))


def with_dates(array: xr.DataArray, dim: Hashable, source: str) -> xr.DataArray:
    """`array` with dates on the time axis `dim`, if it or a coordinate along it has any."""
    along = [each for each in array.coords.values() if each.dims == (dim,)]
    along.sort(key=lambda each: each.name != dim)
    for each in along:
        if is_dated(each):
            return array if each.name == dim else _on_axis(array, dim, each.name, each.values)
    for each in (x for x in along if x.dtype.kind in "UTO" or x.name in (dim, "date")):
        if (dates := _spelt_dates(each.values.tolist())) is not None:
            note(f"{source}: times such as {each.values[0]} are dates ({str(dates[0])[:10]}).")
            return _on_axis(array, dim, each.name, dates)
    return array


def _on_axis(array: xr.DataArray, dim: Hashable, name: Hashable, dates: Any) -> xr.DataArray:
    return array.drop_vars([name]).assign_coords({dim: dates})


def _spelt_dates(values: list[object]) -> NDArray[Any] | None:
    """In the standard calendar, unless days show another: a 30 February, or never a 29th."""
    import cftime

    fields = [date_fields(value) for value in values]
    if min(map(len, fields)) < 2:
        return None
    readings = []
    make: Any
    for make in cftime.DatetimeProlepticGregorian, cftime.DatetimeNoLeap, cftime.Datetime360Day:
        with suppress(ValueError):
            readings.append(np.array([make(*(x if x[2:] else (*x, 1))) for x in fields]))
    daily = (x for x in readings if len(steps := set(np.diff(x))) == 1 and steps.pop().days <= 1)
    if (best := next(chain(daily, readings), None)) is None:
        return None
    if best[0].calendar == "proleptic_gregorian" and 1678 < min(best).year <= max(best).year < 2262:
        return np.array([date.isoformat() for date in best], "datetime64[ns]")
    return best

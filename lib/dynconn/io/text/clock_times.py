"""Times written as a clock shows them, and the seconds into a recording that they may stand for."""

import datetime as dt
import re
from collections.abc import Iterable

import numpy as np

from dynconn.core.arrays import Array

CLOCK_TIME = re.compile(
    r"(?i)(?:(?P<date>\d{1,4}[-/. ](?:\d\d?|[a-z]{3,9})[-/. ]\d{2,4})[T ]+)?"
    r"(?P<fields>\d+(?::\d\d){1,2})(?P<fraction>[.,]\d+)? ?(?P<half>[ap]m)?"
    r" ?(?P<zone>z|utc|[-+]\d\d:?\d\d)?"
)
_DAY = 86_400
_EPOCH = dt.datetime(1970, 1, 1)


def readings(cells: Iterable[str], start: dt.datetime | None, duration: float) -> dict[str, Array]:
    """Each way to read cells that all match `CLOCK_TIME`, as seconds from the first sample.

    `start` is the first sample's time, if it is known, and `duration` the recording's length.
    """
    times = [match for cell in cells if (match := CLOCK_TIME.fullmatch(cell))]
    if all(time["date"] for time in times):
        return _dates(times, start)
    found = {}
    if not any(time["half"] or time["date"] for time in times):
        found["time since the start"] = np.array([_seconds(time, elapsed=True) for time in times])
    if start is not None:
        midnight = dt.datetime.combine(start, dt.time())
        after = np.array(list(map(_seconds, times))) - (start - midnight).total_seconds()
        margin = max(_DAY - duration, 0) / 2  # A time just before the start is not tomorrow's.
        found["time of day"] = (after + margin) % _DAY - margin
        if duration > _DAY and (found["time of day"] + _DAY <= duration).any():
            found["time of a later day"] = found["time of day"] + _DAY
    return found


def _seconds(time: re.Match[str], elapsed: bool = False) -> float:
    """From midnight. Two fields are minutes and seconds if they are `elapsed` or have decimals."""
    fields = [int(field) for field in time["fields"].split(":")]
    if len(fields) == 2:
        fields = [0, *fields] if elapsed or time["fraction"] else [*fields, 0]
    hours, minutes, seconds = fields
    if time["half"]:
        hours = hours % 12 + 12 * (time["half"].lower() == "pm")
    return 3600 * hours + 60 * minutes + seconds + float("0." + (time["fraction"] or ".")[1:])


def _dates(times: list[re.Match[str]], start: dt.datetime | None) -> dict[str, Array]:
    """01/02/2024 has two readings, and so has a time with a zone if the recording states none."""
    if all(time["date"] == "1970-01-01" for time in times):  # MNE's stand-in for no date
        start = start if start and start.date() == _EPOCH.date() else _EPOCH
    if start is None:
        return {}
    zones = np.array([_offset(time["zone"] or "") for time in times])
    found: dict[str, Array] = {}
    for order, day_first in ("day first", True), ("month first", False):
        days = {date: _midnight(date, day_first) for date in {time["date"] for time in times}}
        wall = np.array([(days[x["date"]] - start).total_seconds() + _seconds(x) for x in times])
        found |= {f"date, {order}": wall, f"date in UTC, {order}": wall - zones}
    return found


def _midnight(date: str, day_first: bool) -> dt.datetime:
    from dateutil.parser import parse

    return parse(date, dayfirst=day_first and not date[:4].isdecimal())


def _offset(zone: str) -> float:
    if not zone.startswith(("+", "-")):
        return 0.0
    return (3600 * int(zone[1:3]) + 60 * int(zone[-2:])) * (-1 if zone[0] == "-" else 1)

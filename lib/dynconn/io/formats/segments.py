"""Recordings that pause: from the places and times of their stretches to a clock."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dynconn.core.arrays import Array
from dynconn.data.clock import Clock, runs_at


def clock_of(
    places: ArrayLike, times: ArrayLike, n_stored: int, sfreq: float, slack: float = 0.0
) -> Clock:
    """The clock of a file whose stored samples at `places`, from 0, were taken at `times` seconds.

    A place begins a new stretch if it is early or late by more than `slack` seconds and by
    more than half a sample.
    """
    places, times = np.asarray(places, np.int64), np.asarray(times, float)
    times, places = times[places < n_stored], places[places < n_stored]
    late = np.diff(times) - np.diff(places) / sfreq
    begins = np.r_[True, np.abs(late) > max(slack, 0.51 / sfreq)]
    # After a reset of the clock, later stretches keep their distance from the one that was reset.
    elapsed = times - times[0] - np.r_[0, np.cumsum(np.where(begins[1:] & (late < 0), late, 0))]
    runs = runs_at(elapsed[begins], np.diff([*places[begins], n_stored]), sfreq)
    clock = Clock(sfreq, runs, float(times[0]))
    if resets := np.count_nonzero(begins[1:] & (late < 0)):
        clock.remarks.append(
            f"its clock goes back {resets} time(s). The stretches are read in the order stored, "
            "with a missing sample between them."
        )
    return clock


def after_pauses(stored_times: ArrayLike, clock: Clock) -> Array:
    """Times that count only the stored samples, as times on the clock."""
    positions, stored, _ = np.transpose(clock.runs)
    seconds = np.asarray(stored_times, float)
    run = np.maximum(np.searchsorted(stored, seconds * clock.sfreq + 1e-6, "right") - 1, 0)
    return np.asarray(seconds + (positions - stored)[run] / clock.sfreq)


def jumps_in(counter: Sequence[Any], first: int, last: int) -> list[int]:
    """Where a sample counter does not advance by one, between its entries `first` and `last`.

    Bisection reads a few entries for each jump, of what may be gigabytes.
    """
    if int(counter[last]) - int(counter[first]) == last - first:
        return []
    if last - first <= 4096:
        steps = np.diff(np.asarray(counter[first : last + 1], np.int64))
        return [first + 1 + int(i) for i in np.flatnonzero(steps != 1)]
    middle = (first + last) // 2
    return jumps_in(counter, first, middle) + jumps_in(counter, middle, last)

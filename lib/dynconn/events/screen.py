"""What is settled before any fit: the size of the problem, and which channels can take part."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from dynconn.core.arrays import Array
from dynconn.core.errors import InputError
from dynconn.core.memory import require_memory
from dynconn.core.notes import note, warn
from dynconn.data.containers import as_panel
from dynconn.events.moments import SINGULAR, Moments, pool, to_correlation

MAX_ORDER = 200
MAX_CHANNELS = 256
MAX_BYTES = 8e9
"""The most memory that one panel, or one analysis of it, may take."""
SPARE_TRIALS = 3
"""Trials needed beyond the weights of one equation: one for its mean, two for its variance."""
_MAKE_SMALLER = "Choose fewer channels or draws, a shorter window or a lower order, or resample."


@dataclass(frozen=True)
class Screened:
    """A panel reduced to the channels that can be fitted, with its moments."""

    panel: xr.DataArray
    moments: Moments
    name: str
    """What to call the panel in a message."""

    @property
    def channels(self) -> list[str]:
        return list(self.panel.indexes["channel"])

    @property
    def time(self) -> Array:
        return np.asarray(self.panel.indexes["time"])

    def label(self, result: xr.Dataset, **attrs: float | str) -> xr.Dataset:
        """`result` with the panel's size and rate."""
        result.attrs.update(attrs, n_trials=self.moments.n_trials, sfreq=self.panel.attrs["sfreq"])
        return result


def screen(data: Any, order: int, argument: str, *, distinct: bool = False) -> Screened:
    """Check a panel for a VAR of up to `order` lags; `argument` is the caller's name for that.

    With `distinct`, a trial that repeats another is dropped.
    """
    panel = (data if _is_standard(data) else as_panel(data)).copy(deep=False)
    name = str(panel.attrs.get("source") or "The panel")
    _, n_times, n_channels = panel.shape
    if isinstance(order, bool) or not isinstance(order, Integral) or not 1 <= order <= MAX_ORDER:
        raise InputError(f"`{argument}` must be a whole number from 1 to {MAX_ORDER}, not {order}.")
    if n_times <= order:
        raise InputError(
            f"{name}: its {n_times} samples a trial leave nothing to fit after {order} of history. "
            f"Widen the window or lower `{argument}`."
        )
    check_size(name, 3 * n_times * (order + 1) * n_channels**2, n_channels)

    if distinct:
        panel = distinct_trials(panel, name)
    with np.errstate(invalid="ignore"):
        moments = Moments.of(panel.to_numpy(), order)
        if not np.isfinite(moments.mean).all():
            panel = complete_trials(panel, name)
            moments = Moments.of(panel.to_numpy(), order)
    kept = _independent_channels(panel, moments, name)
    if len(kept) < n_channels:
        panel, moments = panel.isel(channel=kept), moments.pick(kept)
    return Screened(panel, moments, name)


def check_size(name: str, n_values: float, n_channels: int = 1) -> None:
    """Refuse to hold more numbers than fit in `MAX_BYTES`, or to fit too many channels at once."""
    if n_channels > MAX_CHANNELS or 8 * n_values > MAX_BYTES:
        what = f" for {n_channels} channels" if n_channels > 1 else ""
        raise InputError(
            f"{name}: this would take about {8e-9 * n_values:,.1f} GB{what}; the limits are "
            f"{MAX_BYTES / 1e9:g} GB and {MAX_CHANNELS} channels a fit. {_MAKE_SMALLER}"
        )
    require_memory(8 * n_values, f"{name}: this", _MAKE_SMALLER)


def highest_order(n_samples: int, n_channels: int) -> int:
    """The highest order that `n_samples` independent samples of each equation can estimate."""
    return (n_samples - SPARE_TRIALS) // n_channels


def check_trials(name: str, n_samples: int, n_channels: int, order: int) -> None:
    """Refuse an order that has too many weights for the trials."""
    if order > highest_order(n_samples, n_channels):
        raise InputError(
            f"{name}: order {order} on {n_channels} channels needs at least "
            f"{order * n_channels + SPARE_TRIALS} trials, and there are {n_samples}. "
            "Add events, or choose fewer channels" + (" or a lower order." if order > 1 else ".")
        )


def singular_fit(name: str, order: int) -> InputError:
    """The error for a fit that leaves nothing unexplained."""
    return InputError(
        f"{name}: the fit of order {order} is singular. At some time point the trials do not "
        "differ (padding, a blanked artefact, a one-sample baseline, repeated trials), or a "
        "channel is exactly predictable (a narrow filter, a delayed copy). Leave that stretch or "
        "channel out, or resample to a lower rate."
    )


def _is_standard(data: Any) -> bool:
    """Whether `as_panel` has nothing to do. It takes as long as scoring a small panel."""
    if not isinstance(data, xr.DataArray) or data.dims != ("trial", "time", "channel"):
        return False
    time, channel = (data.indexes.get(axis) for axis in ("time", "channel"))
    if time is None or channel is None or not data.size or data.dtype != float:
        return False
    even = time.dtype == float and np.allclose(np.diff(time) * data.attrs.get("sfreq", 0), 1)
    return even and len(time) > 1 and channel.is_unique and channel.inferred_type == "string"


def distinct_trials(panel: xr.DataArray, name: str) -> xr.DataArray:
    """The panel without repeats, which would count the same chance agreement twice."""
    repeated = pd.Index([hash(trial.tobytes()) for trial in panel.to_numpy()]).duplicated()
    if not repeated.any():
        return panel
    panel = panel.isel(trial=~repeated)
    warn(f"{name}: dropped {repeated.sum():,} trials that repeat another exactly.")
    return panel


def complete_trials(panel: xr.DataArray, name: str) -> xr.DataArray:
    """The panel without trials that have gaps. A channel that is all gap becomes constant."""
    finite = np.isfinite(panel.to_numpy())
    absent = ~finite.any(axis=(0, 1))
    complete = (finite | absent).all(axis=(1, 2))
    if not complete.any():
        raise InputError(f"{name}: every trial has missing samples. Shorten the window.")
    panel = panel.copy(data=np.where(absent, 0.0, panel.to_numpy())).isel(trial=complete)
    if not complete.all():
        note(f"{name}: dropped {np.sum(~complete)} trials that have missing samples.")
    return panel


def _independent_channels(panel: xr.DataArray, moments: Moments, name: str) -> list[int]:
    """Positions of the channels that are neither constant nor a combination of earlier ones."""
    names = list(panel.indexes["channel"])
    _, covariance = pool(moments.mean - moments.mean[0], moments.products[:, 0])
    rounding = 16 * np.finfo(float).eps * np.abs(moments.mean[0])
    constant = np.diag(covariance) <= rounding**2
    if constant.all():
        raise InputError(f"{name}: every channel is constant. Check the file and the channels.")
    if constant.any():
        listed = ", ".join(np.array(names)[constant])
        note(f"{name}: dropped the constant channels {listed}.")

    correlation, _ = to_correlation(covariance)
    kept: list[int] = []
    for channel in np.flatnonzero(~constant).tolist():
        with_kept: Array = correlation[channel, kept]
        if 1 - with_kept @ np.linalg.solve(correlation[np.ix_(kept, kept)], with_kept) > SINGULAR:
            kept.append(channel)
            continue
        twin = int(np.abs(with_kept).argmax())
        what = "a combination of the others, as after an average reference"
        if abs(with_kept[twin]) > 1 - SINGULAR:
            what = f"a copy of {names[kept[twin]]}"
        warn(f"{name}: dropped channel {names[channel]}, which is {what}.")
    return kept

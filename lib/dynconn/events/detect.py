"""Events as threshold crossings of one band-passed channel (Shao et al. 2022, Sec. 3.1)."""

from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from dynconn.core.arrays import Array
from dynconn.core.errors import InputError
from dynconn.core.noted_array import NotedArray
from dynconn.core.notes import note, noted
from dynconn.data.containers import as_recording, pick_channels
from dynconn.data.quality import is_flat

Align = Literal["peak", "all"]

MIN_FILTER_ORDER = 50
"""The paper's 49, made even so that the filter's delay is a whole number of samples."""
HAMMING_TRANSITION = 3.3
"""A Hamming-windowed filter's transition band is this many cycles per filter length wide."""


class NoEventsError(InputError):
    """A channel has nothing above the threshold."""


@noted
def detect_events(
    recording: Any,
    channel: str | int,
    band: tuple[float, float],
    *,
    threshold: float = 3.0,
    align: Align = "peak",
    min_gap: float = 0.2,
    filter_order: int | None = None,
) -> NotedArray:
    """Sample indices where `channel`, filtered to `band` (Hz), is `threshold` SDs above its mean.

    `align="peak"` keeps the highest sample of each event, at least `min_gap` seconds from a higher
    one. `align="all"` keeps every sample over the threshold, as the paper does; that pools shifted
    copies of each event and inflates the order. Gaps (NaN) are left out.

    The FIR filter has order `filter_order`: by default 50, or 3.3 cycles of the band's lower edge
    if that is more. The array's `attrs` hold its notes, which `extract_panel` takes over.
    """
    recording = as_recording(recording)
    (position,) = pick_channels(recording["channel"].to_numpy().tolist(), [channel])
    trace = recording.isel(channel=position)
    return scored_events(trace, band, threshold, align, min_gap, filter_order)[0].view(NotedArray)


def scored_events(
    trace: xr.DataArray,
    band: tuple[float, float],
    threshold: float = 3.0,
    align: Align = "peak",
    min_gap: float = 0.2,
    filter_order: int | None = None,
) -> tuple[NDArray[np.intp], Array]:
    """The events of one channel (time), and the `band_score` that they stand out of."""
    from scipy.signal import find_peaks

    if align not in ("peak", "all"):
        raise InputError(f"`align` must be 'peak' or 'all', not {align!r}.")
    if not (threshold > 0 and 0 <= min_gap < np.inf):
        raise InputError(
            f"`threshold` must be above 0 and `min_gap` at least 0, not {threshold} and {min_gap}."
        )
    with_gaps = band_score(trace, band, filter_order)
    score = np.nan_to_num(with_gaps, nan=-np.inf)
    if not score.max() > threshold:
        raise NoEventsError(
            f"{_where(trace)} has no event above the threshold of {threshold:g} SD at "
            f"{band[0]:g}-{band[1]:g} Hz; its highest peak is {score.max():.1f} SD. "
            "Lower `threshold` or check `band`."
        )
    if align == "all":
        return np.flatnonzero(score > threshold), with_gaps
    distance = max(1, np.ceil(min_gap * trace.attrs["sfreq"] - 1e-9))
    peaks, _ = find_peaks(score, height=np.nextafter(threshold, np.inf), distance=distance)
    return peaks, with_gaps


def band_score(trace: xr.DataArray, band: tuple[float, float], filter_order: int | None) -> Array:
    """One channel (time), band-passed without delay, in SDs from its mean.

    It is NaN wherever the filter would reach into a gap or beyond an end.
    """
    from scipy.ndimage import maximum_filter1d
    from scipy.signal import oaconvolve

    samples, sfreq = trace.to_numpy(), trace.attrs["sfreq"]
    if problem := band_problem(band, sfreq):
        raise InputError(f"{trace.attrs.get('source') or 'The recording'}: {problem}")
    missing = ~np.isfinite(samples)
    if missing.all() or is_flat(samples[~missing, None])[0]:
        raise NoEventsError(f"{_where(trace)} is flat. Detect on another channel.")
    if filter_order is None:  # long enough to have shut out slow waves by 0 Hz
        filter_order = max(MIN_FILTER_ORDER, 2 * round(HAMMING_TRANSITION * sfreq / band[0] / 2))
    n_taps = min(filter_order, len(samples)) + 1
    spoilt = maximum_filter1d(missing, n_taps | 1, mode="constant", cval=True)
    if np.sum(~spoilt) < 2:
        raise InputError(
            f"{_where(trace)} has no stretch longer than the filter ({filter_order / sfreq:g} s). "
            "Use a longer recording, a higher `band` or a lower `filter_order`."
        )
    if missing.any():
        note(f"{_where(trace)} has {missing.sum():,} missing samples, left out of the detection.")
    centred = np.where(missing, 0, samples - samples.mean(where=~missing))
    convolve = np.convolve if n_taps < 128 else oaconvolve
    filtered = convolve(centred, band_pass(band, sfreq, filter_order), mode="same")
    usable = filtered[~spoilt]
    return np.where(spoilt, np.nan, (filtered - usable.mean()) / usable.std())


def band_pass(band: tuple[float, float], sfreq: float, order: int) -> Array:
    """Taps of a Hamming-windowed FIR filter, with its leak at 0 Hz removed."""
    from scipy.signal import firwin

    if order < 2:
        raise InputError(f"`filter_order` must be at least 2, not {order}.")
    taps = firwin(order + 1, band, pass_zero=False, fs=sfreq)
    return np.asarray(taps - taps.mean())


def band_problem(band: tuple[float, float], sfreq: float) -> str | None:
    """Why `band` cannot be filtered at this rate, if it cannot."""
    if np.shape(band) != (2,) or not 0 < band[0] < band[1]:
        return f"`band` must be two rising frequencies above 0 Hz, not {band}."
    if band[1] >= sfreq / 2:
        return (
            f"the band {band[0]:g}-{band[1]:g} Hz reaches above half the sampling rate of "
            f"{sfreq:g} Hz. Check `sfreq` or lower `band`."
        )
    return None


def _where(trace: xr.DataArray) -> str:
    return f"{trace.attrs.get('source') or 'The recording'}: channel {trace['channel'].item()}"

"""Figure 1: the order chosen for pulses in a VAR(4), under each way of aligning them (Sec. 3.1).

The wavelet and the thinning of detected samples are those of the authors' later scripts
(github.com/KaidiShao/event_causality_frontiers), which can also align on peaks.

Three controls ask why detection inflates the order. If selecting on a threshold did it, it would
happen with no pulse, or among pulses at their true times. If mixing shifted pulses does, jittering
the true times is enough.
"""

import numpy as np
import xarray as xr

from dynconn.core.arrays import Array
from dynconn.core.seeds import derive_seed
from dynconn.events.detect import detect_events
from dynconn.events.moments import Moments
from dynconn.events.order import score_orders
from dynconn.events.panel import Samples
from dynconn.events.simulate import PAPER_SFREQ, PAPER_SYSTEM, perturbation_events
from dynconn.events.strength import baseline_mask, fit_strengths
from dynconn.events.var import Fit

CHANNELS = ("effect", "cause")
TRUE_ORDER = PAPER_SYSTEM.shape[2]
MAX_ORDER = 20
HALF_WINDOW = 100
"""Samples, which are milliseconds. It is also the least distance between thinned samples."""
TIME = np.arange(-HALF_WINDOW, HALF_WINDOW) / PAPER_SFREQ
BAND = (50.0, 70.0)
FILTER_ORDER = 49
WAVELET_LENGTH = 101
PAPER_AMPLITUDES = [5, 10]
AMPLITUDES = [0, 1, 2, 3, *PAPER_AMPLITUDES]
JITTERS = [0, 1, 2, 4, 8]
"""Each true time is moved by up to this many milliseconds either way."""


def perturbation_study(n_replicates: int, n_events: int = 5000, seed: int = 0) -> xr.Dataset:
    """Scores, best orders, trial statistics and rDCS along (replicate, amplitude, alignment).

    An alignment is "true", or a channel with the samples over its threshold that make the trials:
    "thinned", "all" or each event's "peak". The ensemble BIC's order in the controls is
    `jittered_best` (replicate, amplitude, jitter) and `selected_best` (replicate, amplitude,
    channel). `stretched_best` (replicate, channel) is for amplitude 5 and a wavelet of 200 ms.
    """
    runs = [_replicate(n_events, derive_seed(seed, number)) for number in range(n_replicates)]
    return xr.concat(runs, "replicate").assign_attrs(n_events=n_events)


def morlet(length: int) -> Array:
    """exp(-u² / 2) cos(5u) for u from -4 to 4. On 101 samples at 1 kHz it peaks at 64 Hz."""
    u = np.linspace(-4, 4, length)
    return np.asarray(np.exp(-(u**2) / 2) * np.cos(5 * u))


def response(pulse: Array, centres: Samples, n_times: int) -> Array:
    """What `pulse`, added to the cause's innovations at each centre, adds to (time, channel)."""
    from scipy.signal import lfilter

    drive = np.zeros(n_times)
    np.add.at(drive, centres[:, None] + np.arange(len(pulse)) - len(pulse) // 2, pulse[None])
    cause = lfilter([1], [1, *-PAPER_SYSTEM[1, 1]], drive)
    effect = lfilter([0, *PAPER_SYSTEM[0, 1]], [1, *-PAPER_SYSTEM[0, 0]], cause)
    return np.column_stack([effect, cause])


def thin(samples: Samples, distance: int, rng: np.random.Generator) -> Samples:
    """Take `samples` in random order, and keep those at least `distance` from all kept so far."""
    free, kept = np.ones(samples.max() + 1, dtype=bool), []
    for sample in rng.permutation(samples).tolist():
        if free[sample]:
            kept.append(sample)
            free[max(sample - distance + 1, 0) : sample + distance] = False
    return np.sort(kept)


def analyse(recording: xr.DataArray, events: Samples) -> xr.Dataset:
    """The orders, the trials' mean and variance, and rDCS at the true order, of one panel."""
    moments = _moments(recording, events)
    fit = Fit.of(moments, TRUE_ORDER, history=MAX_ORDER)
    _, _, rdcs = fit_strengths(fit, baseline_mask(TIME, None, "Figure 1"))
    result = score_orders(moments, MAX_ORDER, TIME).drop_vars("best_at_time")
    return result.assign(
        trial_mean=(("time", "channel"), moments.mean[MAX_ORDER:]),
        trial_variance=(("time", "channel"), moments.variance[MAX_ORDER:]),
        rdcs=(("time", "target", "source"), rdcs),
        n_trials=moments.n_trials,
    ).assign_coords({axis: list(CHANNELS) for axis in ("channel", "target", "source")})


def _moments(recording: xr.DataArray, events: Samples) -> Moments:
    length, starts = 2 * HALF_WINDOW + MAX_ORDER, events - HALF_WINDOW - MAX_ORDER
    windows = np.lib.stride_tricks.sliding_window_view(recording.to_numpy(), length, axis=0)
    inside = (starts >= 0) & (starts < len(windows))
    return Moments.of(windows.swapaxes(1, 2), MAX_ORDER, (starts[inside],))


def _best_order(recording: xr.DataArray, events: Samples) -> int:
    return int(score_orders(_moments(recording, events), MAX_ORDER, TIME)["best"][0])


def _detect(recording: xr.DataArray, channel: str, rng: np.random.Generator) -> dict[str, Samples]:
    every = detect_events(recording, channel, BAND, align="all", filter_order=FILTER_ORDER)
    peaks = detect_events(recording, channel, BAND, align="peak", filter_order=FILTER_ORDER)
    return {"thinned": thin(every, HALF_WINDOW, rng), "all": every, "peak": peaks}


def _replicate(n_events: int, seed: int) -> xr.Dataset:
    noise, true_times = perturbation_events(0, n_events, seed)
    rng = np.random.default_rng(derive_seed(seed, "alignment"))

    def with_pulses(added: Array) -> xr.DataArray:
        return noise.copy(data=noise.to_numpy() + added)

    unit = response(morlet(WAVELET_LENGTH), true_times, len(noise))
    runs = [_run(with_pulses(amplitude * unit), true_times, rng) for amplitude in AMPLITUDES]
    stretched = with_pulses(5 * response(morlet(2 * HALF_WINDOW + 1), true_times, len(noise)))
    orders = [_best_order(stretched, _detect(stretched, c, rng)["thinned"]) for c in CHANNELS]
    study = xr.concat(runs, "amplitude").assign_coords(amplitude=AMPLITUDES)
    return study.assign(stretched_best=("channel", orders))


def _run(recording: xr.DataArray, true_times: Samples, rng: np.random.Generator) -> xr.Dataset:
    alignments = {"true": true_times} | {
        f"{channel}, {kind}": events
        for channel in CHANNELS
        for kind, events in _detect(recording, channel, rng).items()
    }
    panels = xr.concat([analyse(recording, events) for events in alignments.values()], "alignment")
    jittered = [true_times + rng.integers(-most, most + 1, len(true_times)) for most in JITTERS]
    selected = [true_times[value > np.median(value)] for value in recording.values[true_times].T]
    return panels.assign(
        jittered_best=("jitter", [_best_order(recording, events) for events in jittered]),
        selected_best=("channel", [_best_order(recording, events) for events in selected]),
    ).assign_coords(alignment=list(alignments), jitter=JITTERS)

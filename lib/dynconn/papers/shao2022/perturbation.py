"""Figure 1: the order chosen for pulses in a VAR(4), under each way of aligning them (Sec. 3.1).

Two controls ask why the paper's alignment inflates the order. If selecting on a threshold did it,
it would happen with no pulse. If mixing shifted pulses does, jittering the true times is enough.
"""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from dynconn.core.seeds import derive_seed
from dynconn.events.detect import Align, detect_events
from dynconn.events.moments import Moments
from dynconn.events.order import label_scores, score_orders
from dynconn.events.simulate import PAPER_SFREQ, PAPER_SYSTEM, perturbation_events
from dynconn.events.strength import baseline_mask, fit_strengths
from dynconn.events.var import Fit

TRUE_ORDER = PAPER_SYSTEM.shape[2]
MAX_ORDER = 20
HALF_WINDOW = 100
"""Samples, which are milliseconds."""
BAND = (50.0, 70.0)
FILTER_ORDER = 49
PAPER_AMPLITUDES = [5, 10]
AMPLITUDES = [0, 1, 2, *PAPER_AMPLITUDES]
JITTERS = [0, 1, 2, 4, 8, 16]
"""Each true time is moved by up to this many milliseconds either way."""
DETECTIONS: dict[str, tuple[str, Align]] = {
    "effect, all": ("effect", "all"),
    "cause, all": ("cause", "all"),
    "effect, peak": ("effect", "peak"),
    "cause, peak": ("cause", "peak"),
}


def perturbation_study(n_replicates: int, n_events: int = 5000, seed: int = 0) -> xr.Dataset:
    """Scores, best orders, trial statistics and rDCS along (replicate, amplitude, alignment).

    `jittered_best` (replicate, amplitude, jitter) is the ensemble BIC's order on jittered times.
    """
    runs = [
        [_run(amplitude, n_events, derive_seed(seed, replicate)) for amplitude in AMPLITUDES]
        for replicate in range(n_replicates)
    ]
    study = xr.concat([xr.concat(row, "amplitude") for row in runs], "replicate")
    return study.assign_coords(amplitude=AMPLITUDES).assign_attrs(n_events=n_events)


def analyse(recording: xr.DataArray, events: NDArray[np.intp]) -> xr.Dataset:
    """The orders, the trials' mean and variance, and rDCS at the true order, of one panel."""
    offsets = np.arange(-HALF_WINDOW - MAX_ORDER, HALF_WINDOW)
    events = events[(events + offsets[0] >= 0) & (events + offsets[-1] < len(recording))]
    windows = np.lib.stride_tricks.sliding_window_view(recording.to_numpy(), len(offsets), axis=0)
    moments = Moments.of(windows.swapaxes(1, 2), MAX_ORDER, (events + offsets[0],))
    time, channels = offsets[MAX_ORDER:] / PAPER_SFREQ, recording["channel"].to_numpy()
    fit = Fit.of(moments, TRUE_ORDER, history=MAX_ORDER)
    _, _, rdcs = fit_strengths(fit, baseline_mask(time, None, "Figure 1"))
    result = label_scores(score_orders(moments, MAX_ORDER), time).drop_vars("best_at_time")
    return result.assign(
        trial_mean=(("time", "channel"), moments.mean[MAX_ORDER:]),
        trial_variance=(("time", "channel"), np.einsum("tii->ti", moments.products[MAX_ORDER:, 0])),
        rdcs=(("time", "target", "source"), rdcs),
        n_trials=len(events),
    ).assign_coords(channel=channels, target=channels, source=channels)


def _run(amplitude: float, n_events: int, seed: int) -> xr.Dataset:
    recording, true_times = perturbation_events(amplitude, n_events, seed)
    alignments = {"true": true_times} | {
        name: detect_events(recording, channel, BAND, align=align, filter_order=FILTER_ORDER)
        for name, (channel, align) in DETECTIONS.items()
    }
    panels = xr.concat([analyse(recording, events) for events in alignments.values()], "alignment")
    rng = np.random.default_rng(derive_seed(seed, "jitter"))
    jittered = [
        analyse(recording, true_times + rng.integers(-jitter, jitter + 1, n_events))
        for jitter in JITTERS
    ]
    panels["jittered_best"] = xr.concat([run["best"][0] for run in jittered], "jitter").variable
    return panels.assign_coords(alignment=list(alignments), jitter=JITTERS)

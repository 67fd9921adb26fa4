"""Trials without what repeats in them: evoked waves, mains, and the spectrum that channels share.

Every step does the same to all channels. So channels that were a zero-lag mixture of independent
sources still are one, which is all that the test of `reversal` needs.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from dynconn.core.arrays import Array

Trials = NDArray[np.float32]
"""(trial, channel, time)"""

MAX_WAVES = 12
STUDIED_TRIALS = 1000
"""Filters and the ways in which trials differ are learned from at most this many."""
_MAINS = (50, 60)


def residuals(panel: NDArray[np.floating], sfreq: float) -> tuple[Trials, Array]:
    """What is left of finite trials (trial, time, channel), and the taps that whitened them.

    Every channel must vary. The trials lose their first `len(taps) - 1` samples.
    """
    trials, mean = _centred(panel)
    some = _studied(len(trials))
    hum = _mains(trials[some], sfreq)
    taps = _whitening_filter(_without(trials[some], hum))
    history = len(taps) - 1
    for trial in trials:
        trial[:, history:] = _filtered(trial, taps)
    trials, hum = trials[..., history:], _filtered(hum, taps)
    waves = _evoked(_without(trials[some], hum), _without(_filtered(mean, taps), hum), len(trials))
    return _without(trials, np.vstack([hum, _with_derivatives(waves)])), taps


def whitening_order(n_times: int) -> int:
    """How many samples at the start of a trial serve only as history."""
    return min(10, n_times // 8)


def _centred(panel: NDArray[np.floating]) -> tuple[Trials, Array]:
    """Trials about their mean, with channels on one scale and loud trials damped; and that mean."""
    level = panel.mean(axis=1, dtype=float)
    some = slice(None, None, len(panel) // 200 + 1)
    typical = np.median(panel[some] - level[some, None], axis=0)
    power = np.array([np.var(trial - typical, axis=0) for trial in panel])
    scale = np.sqrt(np.maximum(np.median(power, axis=0), 1e-6 * power.mean(axis=0)))
    loudness = (power / scale**2).mean(axis=1)
    weights = 1 / np.maximum(loudness / max(np.median(loudness), 1e-6), 1)
    mean = (np.einsum("n,ntc->tc", weights, panel) - weights @ level) / weights.sum()
    trials = np.empty(panel.swapaxes(1, 2).shape, np.float32)
    for n, weight in enumerate(weights):
        trials[n] = ((panel[n] - level[n] - mean) * (np.sqrt(weight) / scale)).T
    return trials, (mean / scale).T


def _studied(n_trials: int) -> slice | NDArray[np.intp]:
    if n_trials <= STUDIED_TRIALS:
        return slice(n_trials)
    return np.random.default_rng(0).choice(n_trials, STUDIED_TRIALS, replace=False)


def _mains(trials: Trials, sfreq: float) -> Array:
    """Waves (wave, time) that span the harmonics of 50 and 60 Hz that stand above their flanks.

    The bar is low: a line that is removed needlessly costs two samples a trial, and one that is
    left can pass for a link. A strong line may be slightly off pitch. An offset is always spanned.
    """
    n_trials, _, n_times = trials.shape
    time, flank = np.arange(n_times), 2.5 / n_times
    harmonics = np.union1d(*(np.arange(hz, min(sfreq / 2, 1000), hz) for hz in _MAINS)) / sfreq
    phases = 2 * np.pi * (harmonics[:, None, None] + [[0], [-flank], [flank]]) * time
    probes = (np.stack([np.cos(phases), np.sin(phases)]) * np.hanning(n_times)).astype(np.float32)
    power = (np.tensordot(trials, probes, (2, 3)) ** 2).sum(axis=(0, 2))  # (channel, line, probe)
    height = np.log(power[..., 0] / np.sqrt(power[..., 1] * power[..., 2])).max(axis=0)
    found = (height > 2.5 / np.sqrt(n_trials)) & (harmonics > flank)
    found[np.argsort(-np.where(found, height, -np.inf))[n_times // 10 :]] = False
    waves = np.vstack([np.cos(phases[found, 0]), np.sin(phases[found, 0])])
    strong = np.tile(height[found] > 2, 2)
    drifts = waves[strong] * np.linspace(-1, 1, n_times)
    return np.vstack([np.ones(n_times), waves, drifts])


def _whitening_filter(trials: Trials) -> Array:
    """The prediction-error filter of one autoregression for all trials and channels."""
    order = whitening_order(trials.shape[2])
    rows = trials.reshape(-1, trials.shape[2])
    rows = rows[:: rows.size // 500_000 + 1].astype(float)
    lagged = sliding_window_view(rows, order + 1, axis=1)[..., ::-1].reshape(-1, order + 1)
    gram = lagged.T @ lagged
    gram += 1e-9 * gram[0, 0] * np.eye(order + 1)
    return np.append(1, -np.linalg.solve(gram[1:, 1:], gram[1:, 0]))


def _filtered(series: NDArray[np.floating], taps: Array) -> Array:
    return np.asarray(sliding_window_view(series, len(taps), axis=-1) @ taps[::-1])


def _evoked(trials: Trials, mean: Trials, n_trials: int) -> Array:
    """The waves (wave, time) that stand above the noise, in units of it.

    They are sought in the mean of `n_trials`, and in each pattern by which `trials` differ far
    more than by the others, as those of two conditions do.
    """
    sizes, axes = np.linalg.eigh((trials @ trials.swapaxes(1, 2)).mean(axis=0, dtype=float))
    kept = sizes > 1e-6 * sizes[-1]
    sphere = (axes[:, kept] * np.sqrt(trials.shape[2] / sizes[kept])).T
    flat = (sphere.astype(np.float32) @ trials).reshape(len(trials), -1)
    means = [np.sqrt(n_trials) * sphere @ mean, *(_contrasts(flat) @ flat)]
    stacked = np.vstack([np.reshape(one, (-1, trials.shape[2])) for one in means])
    _, strengths, waves = np.linalg.svd(stacked, full_matrices=False)
    above = strengths > 1.1 * np.sqrt(stacked.shape).sum()
    return np.asarray((strengths[:, None] * waves)[above][: min(MAX_WAVES, trials.shape[2] // 12)])


def _contrasts(flat: Trials) -> Trials:
    """Unit weights (contrast, trial) of the principal components that leave the rest behind."""
    wide = flat.shape[1] >= len(flat)
    sizes, axes = np.linalg.eigh(flat @ flat.T if wide else flat.T @ flat)
    rank = min(10, len(sizes) // 3)
    near, far = sizes[-1 - rank], sizes[-1 - 2 * rank]
    apart = sizes > near + 3 * (near - far) + 1e-5 * sizes[-1]
    weights = axes[:, apart] if wide else flat @ axes[:, apart] / np.sqrt(sizes[apart])
    return np.asarray(weights.T)


def _with_derivatives(waves: Array) -> Array:
    """The waves, less their noise, and their first two derivatives: any size at any small shift."""
    from scipy.ndimage import uniform_filter1d

    n_times = waves.shape[1]
    spectra = np.fft.rfft(waves, 2 * n_times)
    power = uniform_filter1d(np.abs(spectra) ** 2 / n_times, 9, mode="mirror")
    spectra *= 1 - 3 / np.maximum(power, 3)
    slope = 1j * np.linspace(0, 1, n_times + 1)
    return np.vstack([np.fft.irfft(spectra * slope**k)[:, :n_times] for k in range(3)])


def _without(series: NDArray[np.floating], waves: Array) -> Trials:
    """Each of `series` (..., time) less its projection on `waves` (wave, time)."""
    from scipy.linalg import orth

    sizes = np.linalg.norm(waves, axis=1)
    basis = orth((waves[sizes > 0] / sizes[sizes > 0, None]).T, rcond=1e-6).astype(np.float32)
    fitted = (series @ basis) @ basis.T
    return np.asarray(np.subtract(series, fitted, out=fitted), np.float32)

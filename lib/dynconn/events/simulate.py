"""Systems with a known order and direction: the paper's, random ones, and hippocampal ripples."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from dynconn.core.arrays import Array
from dynconn.data.containers import as_panel, as_recording

PAPER_SFREQ = 1000.0
PAPER_SYSTEM = np.array(
    [
        [[-0.55, -0.45, -0.55, -0.85], [1.4, -0.3, 1.5, 1.7]],
        [[0.0, 0.0, 0.0, 0.0], [0.9, -0.25, 0.0, 0.25]],
    ]
)
"""The VAR(4) of Shao et al. 2022, Sec. 3.1, as (target, source, lag). Channel 1 drives 0."""
_BURN_IN = 500


def morlet_pulse() -> Array:
    """A 60 Hz wavelet of unit height and 25 ms width, on 201 samples at 1 kHz."""
    time = np.arange(-100, 101) / PAPER_SFREQ
    return np.exp(-((time / 0.025) ** 2) / 2) * np.cos(2 * np.pi * 60 * time)


def perturbation_events(
    amplitude: float, n_events: int = 5000, seed: int = 0
) -> tuple[xr.DataArray, NDArray[np.intp]]:
    """The recording of Sec. 3.1 (channels `effect` and `cause`) and the pulses' true samples.

    Every 200 to 800 ms, a pulse of this amplitude is added to the innovations of the cause.
    """
    from scipy.signal import lfilter

    rng = np.random.default_rng(seed)
    centres = _BURN_IN + np.cumsum(rng.integers(200, 801, n_events))
    effect, cause = rng.standard_normal((2, centres[-1] + _BURN_IN))
    pulse = amplitude * morlet_pulse()
    np.add.at(cause, centres[:, None] + np.arange(len(pulse)) - len(pulse) // 2, pulse[None])
    cause = lfilter([1], [1, *-PAPER_SYSTEM[1, 1]], cause)
    effect += lfilter([0, *PAPER_SYSTEM[0, 1]], [1], cause)
    effect = lfilter([1], [1, *-PAPER_SYSTEM[0, 0]], effect)
    samples = np.column_stack([effect, cause])
    return as_recording(samples, PAPER_SFREQ, ["effect", "cause"]), centres


def var_trials(system: Array, n_trials: int, n_times: int, seed: int = 0) -> xr.DataArray:
    """A panel at 1 Hz of independent runs of `system` (target, source, lag) with unit noise."""
    n_channels, _, order = system.shape
    burn_in = 100
    states = np.random.default_rng(seed).standard_normal((burn_in + n_times, n_trials, n_channels))
    for time in range(order, len(states)):
        for lag in range(1, order + 1):
            states[time] += states[time - lag] @ system[:, :, lag - 1].T
    return as_panel(np.ascontiguousarray(states[burn_in:].swapaxes(0, 1)), 1.0)


def random_system(n_channels: int, order: int, seed: int = 0, last_lag: float = 0.3) -> Array:
    """A stable system (target, source, lag) in which each channel has a last lag of this size."""
    rng = np.random.default_rng(seed)
    while True:
        system = rng.normal(0, 0.4 / np.sqrt(n_channels * order), (n_channels, n_channels, order))
        sources = rng.permutation(n_channels)
        system[np.arange(n_channels), sources, -1] = rng.choice([-last_lag, last_lag], n_channels)
        companion = np.eye(n_channels * order, k=-n_channels)
        companion[:n_channels] = system.swapaxes(1, 2).reshape(n_channels, -1)
        if np.abs(np.linalg.eigvals(companion)).max() < 0.97:
            return system


def ripple_session(
    n_per_region: int, duration: float, sfreq: float, band: tuple[float, float], seed: int = 0
) -> Iterator[NDArray[np.int16]]:
    """Blocks (time, channel) of a recording in which ripples pass from one region to another.

    The first `n_per_region` channels are downstream and the others upstream, as CA1 and CA3 are in
    hc-3. Upstream channels share ripples and most of their noise; their mean reaches each
    downstream channel 3 and 4 samples later. Nothing flows back. All resonate within `band`.
    """
    from scipy.signal import lfilter

    rng = np.random.default_rng(seed)
    n_times, n_channels = round(duration * sfreq), 2 * n_per_region
    drive = _ripples(n_times, sfreq, band, rng) + rng.standard_normal(n_times)
    angles = 2 * np.pi * np.quantile(band, np.linspace(0.3, 0.7, n_per_region)) / sfreq
    gains = np.linspace(0.8, 1.2, n_per_region)
    memory, arriving = np.zeros((n_channels, 2)), np.zeros(4)

    def resonate(signals: Array, first: int, radius: float) -> None:
        for i, angle in enumerate(angles, first):
            feedback = [1, -2 * radius * np.cos(angle), radius**2]
            signals[i], memory[i] = lfilter([1], feedback, signals[i], zi=memory[i])

    for start in range(0, n_times, block := 2**16):
        shared = drive[start : start + block]
        signals = rng.standard_normal((n_channels, len(shared)))
        downstream, upstream = np.split(signals, 2)
        upstream *= 0.4
        upstream += gains[:, None] * shared
        resonate(signals, n_per_region, 0.6)
        passed, arriving = lfilter([0, 0, 0, 0.8, -0.6], [1], upstream.mean(axis=0), zi=arriving)
        downstream += gains[:, None] * passed
        resonate(signals, 0, 0.7)
        yield np.rint(100 * signals.T).astype(np.int16, order="C")


def _ripples(
    n_times: int, sfreq: float, band: tuple[float, float], rng: np.random.Generator
) -> Array:
    """Bursts of varying size and pitch on a slow sharp wave, one every 2.5 s on average."""
    time = np.arange(-round(0.1 * sfreq), round(0.1 * sfreq)) / sfreq
    drive = np.zeros(n_times + len(time))
    start = 0
    while (start := start + round(sfreq * (0.7 + rng.exponential(1.8)))) < n_times:
        frequency = rng.normal(np.mean(band), np.ptp(band) / 16)
        ripple = np.cos(2 * np.pi * frequency * time + rng.uniform(0, 2 * np.pi))
        burst = ripple * np.exp(-((time / 0.012) ** 2) / 2) - np.exp(-((time / 0.025) ** 2) / 2) / 2
        drive[start : start + len(time)] += rng.lognormal(np.log(5), 0.2) * burst
    return drive[:n_times]

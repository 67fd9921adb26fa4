"""The planted-edge benchmark: known edges in a real background.

An autoregression is fitted to each real channel, and its residuals are rotated in time so that the
channels have nothing to do with each other. The autoregressions are then run again with known edges
between them. The result has real spectra and real bursts, and a truth.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from dynconn.core.arrays import PAIR, Array
from dynconn.core.errors import InputError
from dynconn.core.progress import track
from dynconn.core.seeds import derive_seed
from dynconn.data.containers import as_recording
from dynconn.data.preprocess import rereference
from dynconn.data.quality import is_flat
from dynconn.networks.edges.segment import find_edges
from dynconn.networks.sampler.regressions import lagged

OWN_LAGS = 8
MODULE_SIZE = 8
WARM_UP = 400
SCENARIOS: dict[str, dict[str, float]] = {
    "shared reference": {},
    "leakage": {"leak": 0.2},
    "shared drift": {"drift": 2.0},
    "shared bursts": {"bursts": 0.8},
    "no edges, 1 s": {"edges_per_channel": 0, "duration": 1.0, "reference": 0.0},
    "no edges, 1 s, shared reference": {"edges_per_channel": 0, "duration": 1.0},
}
"""Arguments of `plant_edges`. Unless it says otherwise, each scenario has a shared reference."""


def plant_edges(
    background: Any,
    *,
    n_channels: int = 40,
    duration: float = 5.0,
    edges_per_channel: float = 1.5,
    strength: float = 0.25,
    delays: tuple[int, int] = (1, 1),
    velocity: bool = False,
    switched_off: float = 0.0,
    reference: float = 0.7,
    leak: float = 0.0,
    drift: float = 0.0,
    bursts: float = 0.0,
    seed: int = 0,
) -> xr.Dataset:
    """A `recording` (time, channel) with its true `edge` and `delay` (target, source).

    With one `seed`, backgrounds that have the same channels get the same wiring.

    Args:
        background: A preprocessed recording of at least `duration` seconds. One channel gives the
            reference, and up to `n_channels` of the others are used, each scaled to unit variance.
        edges_per_channel: Edges are acyclic and lie inside modules of eight channels.
        strength: An edge adds its source's past, at this many standard deviations of the target's
            innovation, with either sign.
        delays: The shortest and the longest delay, in samples.
        velocity: Whether edges carry the source's velocity in place of its level.
        switched_off: The share of the edges that is left out.
        reference: The size of the signal added to every channel.
        leak: The share of each channel that is added to the one before and the one after it.
        drift: The size of a shared wave below 0.5 Hz, which reaches channels with gains 0.5-1.5.
        bursts: The standard deviation of the log of a loudness that all channels share.
    """
    from scipy.signal import lfilter

    if not 1 <= delays[0] <= delays[1]:
        raise InputError(f"`delays` is {delays}. Give the shortest, of 1 sample or more, first.")
    real = as_recording(background)
    rng, sfreq = np.random.default_rng(seed), float(real.attrs["sfreq"])
    samples, n_times = real.to_numpy()[:, ~is_flat(real.to_numpy())], round(duration * sfreq)
    if samples.shape[1] < 3 or len(samples) < n_times or not np.isfinite(samples).all():
        raise InputError(
            f"{real.attrs.get('source', 'The background')}: planting edges takes {duration:g} s of "
            "at least 3 varying channels, without gaps. Preprocess it, or lower `duration`."
        )
    n_channels = min(n_channels, samples.shape[1] - 1)
    chosen = samples[:, rng.permutation(samples.shape[1])[: n_channels + 1]]
    edge = _modular_edges(n_channels, round(edges_per_channel * n_channels), rng)
    weights = strength * rng.choice([-1, 1], edge.shape)
    bump = np.hanning(21)
    wobble = np.convolve(
        rng.standard_normal(WARM_UP + n_times), bump / np.linalg.norm(bump), "same"
    )

    ranks = rng.permutation(n_channels + 1)
    delay = rng.integers(*delays, edge.shape, endpoint=True)
    edge.flat[rng.permutation(np.flatnonzero(edge))[: round(switched_off * edge.sum())]] = False

    signals, sent = np.zeros((2, WARM_UP + n_times, n_channels + 1))
    for channel, rank in enumerate(ranks):  # parents come first
        polynomial, residual = _autoregression(chosen[:, channel])
        rotated = np.roll(residual, rank * len(residual) // (n_channels + 1))
        innovation = np.resize(rotated, len(signals)) * np.exp(bursts * wobble)
        drive = np.zeros(len(signals))
        for source in np.flatnonzero(edge[channel : channel + 1]):
            lag = delay[channel, source]
            drive[lag:] += weights[channel, source] * sent[:-lag, source]
        signal = lfilter([1], polynomial, innovation / innovation.std() + drive)
        signals[:, channel] = signal / signal[WARM_UP:].std()
        message = np.diff(signal, prepend=0) if velocity else signal
        sent[:, channel] = message / message[WARM_UP:].std()

    sources, common = signals[WARM_UP:, :-1], signals[WARM_UP:, -1:]
    mixing = np.eye(n_channels) + leak * (np.eye(n_channels, k=1) + np.eye(n_channels, k=-1))
    phases = np.outer(np.arange(n_times) / sfreq, rng.uniform(0.05, 0.5, 3)) + rng.random(3)
    wave = np.sin(2 * np.pi * phases).sum(axis=1) / np.sqrt(1.5)
    shared = reference * common + drift * np.outer(wave, rng.uniform(0.5, 1.5, n_channels))
    recording = as_recording(sources @ mixing + shared, sfreq)
    names = recording["channel"].to_numpy()
    truth = {"edge": (PAIR, edge), "delay": (PAIR, np.where(edge, delay / sfreq, np.nan))}
    return xr.Dataset({"recording": recording, **truth}, coords=dict.fromkeys(PAIR, names))


def planted_benchmark(
    background: Any,
    *,
    scenarios: Mapping[str, Mapping[str, Any]] = SCENARIOS,
    runs: int = 5,
    seed: int = 0,
    progress: bool = False,
    **options: Any,
) -> pd.DataFrame:
    """How `find_edges` does on edges planted in `background`, a row for each scenario and run.

    The columns count the edges that were `planted`, `found` and selected though `false`, and the
    same for an untested posterior probability above 0.9. Where a reference was added, the channels'
    average is subtracted first, as `preprocess` would. `options` go to `find_edges`.
    """
    rows = []
    cases = [(name, run) for name in scenarios for run in range(runs)]
    for name, run in track(cases, "planted edges", show=progress):
        case_seed = derive_seed(seed, name, run)
        planted = plant_edges(background, **scenarios[name], seed=case_seed)
        referenced = scenarios[name].get("reference") != 0
        recording = rereference(planted["recording"], "average" if referenced else None)
        network = find_edges(recording, seed=case_seed, **options)
        truth = planted["edge"].to_numpy()
        choices = (network["selected"].to_numpy(), network["edge_probability"].to_numpy() > 0.9)
        counts = [choice[kind].sum() for choice in choices for kind in (truth, ~truth)]
        rows.append((name, run, truth.sum(), *counts))
    columns = ["scenario", "run", "planted", "found", "false", "untested_found", "untested_false"]
    return pd.DataFrame(rows, columns=columns)


def summarise_benchmark(counts: pd.DataFrame) -> pd.DataFrame:
    """For each scenario the shares of edges found, of selections false, and of runs with one."""
    totals = counts.assign(runs=1, wrong=counts["false"] > 0).groupby("scenario", sort=False).sum()
    return pd.DataFrame(
        {
            "runs": totals["runs"],
            "found": totals["found"] / totals["planted"],
            "false_share": totals["false"] / (totals["found"] + totals["false"]),
            "runs_with_false": totals["wrong"] / totals["runs"],
            "false_edges": totals["false"],
            "untested_false_share": totals["untested_false"]
            / (totals["untested_found"] + totals["untested_false"]),
        }
    )


def _modular_edges(n_channels: int, n_edges: int, rng: np.random.Generator) -> NDArray[np.bool_]:
    module = np.arange(n_channels) // MODULE_SIZE
    allowed = np.flatnonzero(np.tril(module[:, None] == module, k=-1))
    edge = np.zeros((n_channels, n_channels), dtype=bool)
    edge.flat[rng.permutation(allowed)[:n_edges]] = True
    return edge


def _autoregression(trace: Array) -> tuple[Array, Array]:
    """A stable autoregression's polynomial and its residuals."""
    history = lagged((trace - trace.mean())[:, None], OWN_LAGS)[:, 0]
    fit = np.linalg.lstsq(history[:, 1:], history[:, 0], rcond=None)[0]
    roots = np.roots(np.r_[1, -fit])
    polynomial = np.poly(roots / np.maximum(1, np.abs(roots) / 0.999)).real
    residual = history @ polynomial
    return np.asarray(polynomial), residual - residual.mean()

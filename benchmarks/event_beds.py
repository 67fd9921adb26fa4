"""Panels with known links, or none, on which tests of direction are judged.

Unless a bed says otherwise it has 100 trials of 400 ms at 500 Hz, and each channel is an AR(2) of
radius 0.8 with its own peak between 10 and 60 Hz, at unit SD. The real beds need DYNCONN_DATA.
"""

import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path

import numpy as np
from scipy.io import loadmat
from scipy.signal import lfilter

import dynconn as dc
from dynconn.events.simulate import perturbation_events

Rng = np.random.Generator

SFREQ, N_TIMES, BURN_IN = 500, 200, 60
TIME = (np.arange(-BURN_IN, N_TIMES) - N_TIMES // 2) / SFREQ
SEIZURES = (3, 4, 5, 7)
MIXTURE = np.array([[1, 0.5], [0.5, 1]])


@dataclass(frozen=True)
class Bed:
    """Trials (trial, time, channel), and the lag in samples of each true (source, target).

    A lag of 0 stands for several.
    """

    trials: np.ndarray
    links: dict[tuple[int, int], int] = field(default_factory=dict)
    sfreq: float = SFREQ


def rhythms(
    rng: Rng, n_channels: int = 2, n_trials: int = 100, gains: dict | None = None, lag: int = 5
) -> Bed:
    """A source joins its target's unit innovations `lag` later. Sources come before targets."""
    channels: list[np.ndarray] = []
    for target in range(n_channels):
        drive = rng.standard_normal((n_trials, len(TIME)))
        for source, channel in enumerate(channels):
            drive += (gains or {}).get((source, target), 0) * np.roll(channel, lag, axis=1)
        angle = 2 * np.pi * rng.uniform(10, 60) / SFREQ
        signal = lfilter([1], [1, -1.6 * np.cos(angle), 0.64], drive)
        channels.append(signal / signal.std())
    return Bed(np.stack(channels, axis=2)[:, BURN_IN:], dict.fromkeys(gains or {}, lag))


def mixed(bed: Callable[[Rng], Bed], rng: Rng) -> Bed:
    plain = bed(rng)
    return replace(plain, trials=plain.trials @ MIXTURE)


def referenced(bed: Callable[[Rng], Bed], size: float, rng: Rng) -> Bed:
    plain = bed(rng)
    reference = rhythms(rng, 1, len(plain.trials)).trials
    return replace(plain, trials=plain.trials - size * reference)


def one_source(rng: Rng) -> Bed:
    return Bed(rhythms(rng, 1).trials + rng.normal(0, [0.1, 0.7], (100, N_TIMES, 2)))


def evoked(rng: Rng, jitter: float = 0) -> Bed:
    time = TIME[BURN_IN:, None] - [0, 0.008] - rng.normal(0, jitter, (100, 1, 1))
    wave = np.exp(-((time / 0.03) ** 2) / 2) * np.cos(2 * np.pi * 20 * time) * [5, 4]
    return Bed(rhythms(rng).trials + wave * rng.normal(1, 0.4, (100, 1, 1)))


def shared_mains(rng: Rng) -> Bed:
    """Of any size from faint to overwhelming."""
    pitch, size = rng.choice([50, 60]) + rng.uniform(-0.05, 0.05), 10 ** rng.uniform(-1.5, 1)
    phase = 2 * np.pi * (pitch * TIME[BURN_IN:, None] + rng.random((100, 1, 1))) + [0, 0.6]
    return Bed(rhythms(rng).trials + size * (np.sin(phase) + np.sin(3 * phase) / 3))


def loud_trials(rng: Rng) -> Bed:
    """Three trials are ten times as large, and have an artefact that one channel sees later."""
    trials = rhythms(rng).trials
    time = TIME[BURN_IN:, None] - [0, 0.006] - rng.uniform(-0.1, 0.1, (3, 1, 1))
    trials[:3] = 10 * trials[:3] + 30 * np.exp(-((time / 0.005) ** 2) / 2)
    return Bed(trials)


def two_conditions(rng: Rng, other: float = 0) -> Bed:
    """Every other trial has a bump in both channels, 30 ms apart; the rest `other` times it."""
    bump = 4 * np.exp(-(((TIME[BURN_IN:, None] - [0, 0.03]) / 0.01) ** 2) / 2)
    return Bed(rhythms(rng, 2, 200).trials + np.tile([1, other], 100)[:, None, None] * bump)


def bursts_in_turn(rng: Rng) -> Bed:
    """Unrelated channels grow louder one after the other."""
    envelope = 1 + 3 * np.exp(-(((TIME[BURN_IN:, None] - [0, 0.02]) / 0.01) ** 2) / 2)
    return Bed(rhythms(rng).trials * envelope)


@cache
def _clip(seizure: int, phase: str) -> np.ndarray:
    path = Path(os.environ["DYNCONN_DATA"], "kramer2008_ecog", f"sz{seizure}_{phase}_clean.mat")
    return next(value for key, value in loadmat(path).items() if key[0] != "_").astype(float)


def _autoregression(signal: np.ndarray, order: int = 8) -> np.ndarray:
    lagged = np.lib.stride_tricks.sliding_window_view(signal, order + 1)[:, ::-1]
    return np.append(1, -np.linalg.lstsq(lagged[:, 1:], lagged[:, 0])[0])


def real(rng: Rng, gain: float = 0) -> Bed:
    """Raw ECoG channels of two different seizures, in 40 trials of 250 ms at 400 Hz."""
    clips = [_clip(n, rng.choice(["pre", "ict"])) for n in rng.choice(SEIZURES, 2, False)]
    source, target = (clip[:, rng.integers(76)] for clip in clips)
    source, target = source - source.mean(), target - target.mean()
    taps = _autoregression(target)
    sent, own = lfilter(_autoregression(source), 1, source), lfilter(taps, 1, target)
    sent[:8] = 0
    target = target + lfilter([0, 0, 0, 0, gain * own[8:].std() / sent.std()], taps, sent)
    pair = np.c_[source / source.std(), target / target.std()]
    return Bed(pair.reshape(40, 100, 2), {(0, 1): 4} if gain else {}, 400)


def bursting(rng: Rng) -> np.ndarray:
    """Two minutes (time, channel) of two mixed sources, each with its own bursts at 80 Hz."""
    sources = rhythms(rng, 2, 300).trials.reshape(-1, 2)
    time = np.arange(-50, 50) / SFREQ
    for start in range(0, len(sources) - 500, 500):
        burst = np.exp(-((time / 0.02) ** 2) / 2) * np.cos(2 * np.pi * (80 * time + rng.random()))
        sources[start + rng.integers(200) + np.arange(100), rng.integers(2)] += (
            rng.normal(2, 0.5) * burst
        )
    return sources @ MIXTURE


def detected(rng: Rng) -> Bed:
    recording = dc.as_recording(bursting(rng), SFREQ)
    events = dc.detect_events(recording, 0, (60, 100))
    return Bed(dc.extract_panel(recording, events, (-0.2, 0.2)).to_numpy())


def detected_discharges(rng: Rng) -> Bed:
    """Discharges detected on channel 0, in four sessions that each mix two different seizures."""
    (first, second), apart, trials = rng.integers(76, size=2), rng.integers(1, 4), []
    for one, other in zip(SEIZURES, np.roll(SEIZURES, apart), strict=True):
        pair = np.c_[_clip(one, "ict")[:, first], _clip(other, "ict")[:, second]]
        recording = dc.as_recording(pair / pair.std(axis=0) @ MIXTURE, 400)
        events = dc.detect_events(recording, 0, (5, 40), threshold=1, min_gap=0.225)
        trials.append(dc.extract_panel(recording, events, (-0.125, 0.125)).to_numpy())
    return Bed(np.concatenate(trials), sfreq=400)


def figure_1(rng: Rng) -> Bed:
    """300 pulses in the paper's system, detected on either channel. Its lags are 1 to 4."""
    recording, _ = perturbation_events(rng.choice([5, 10]), 300, int(rng.integers(2**31)))
    events = dc.detect_events(recording, int(rng.integers(2)), (50, 70))
    return Bed(dc.extract_panel(recording, events, (-0.1, 0.1)).to_numpy(), {(1, 0): 0}, 1000)


weak = partial(rhythms, gains={(0, 1): 0.08})
few = partial(rhythms, n_trials=30, gains={(0, 1): 0.4 * np.exp(-((TIME / 0.05) ** 2) / 2)})
eight = partial(rhythms, n_channels=8, gains={(0, 1): 0.25, (2, 3): 0.25})
chain = partial(rhythms, n_channels=3, gains={(0, 1): 0.4, (1, 2): 0.4})
triangle = partial(rhythms, n_channels=3, gains={(0, 1): 0.4, (1, 2): 0.4, (0, 2): 0.3})

WITHOUT_A_LINK: dict[str, Callable[[Rng], Bed]] = {
    "independent": rhythms,
    "mixed": partial(mixed, rhythms),
    "shared reference": partial(referenced, rhythms, 1),
    "one source": one_source,
    "evoked": evoked,
    "evoked, with jitter": partial(evoked, jitter=0.003),
    "shared mains": shared_mains,
    "real, mixed": partial(mixed, real),
    "loud trials": loud_trials,
    "two conditions": two_conditions,
    "two conditions of opposite sign": partial(two_conditions, other=-1),
    "bursts in turn": bursts_in_turn,
    "detected on a tested channel": detected,
    "real discharges, detected, mixed": detected_discharges,
}
WITH_LINKS: dict[str, Callable[[Rng], Bed]] = {
    "weak": weak,
    "weak, mixed": partial(mixed, weak),
    "few trials": few,
    "few trials, mixed": partial(mixed, few),
    "real background": partial(real, gain=0.3),
    "real background, mixed": partial(mixed, partial(real, gain=0.3)),
    "eight channels, shared reference": partial(referenced, eight, 0.7),
    "two channels, shared reference": partial(
        referenced, partial(rhythms, gains={(0, 1): 0.25}), 1
    ),
    "a delay of one sample": partial(rhythms, gains={(0, 1): 0.25}, lag=1),
    "chain": chain,
    "chain with a shortcut": triangle,
    "Figure 1": figure_1,
}

"""The paper's two coupled map lattices (Galka et al. 2006, Eqs. 37 to 45), in any dimension.

The paper leaves out its smoothing kernel and the k of the driving noise. Here they are a circular
mean over 5 nodes and k = 9.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from dynconn.core.arrays import Array

Pair = tuple[int, int] | None

PAIR = (15, 40)  # the paper's nodes 16 and 41
NOISE_K = 9
TRANSIENT = 1000


@dataclass(frozen=True)
class System:
    """The parameters of Eq. 37 on a periodic lattice."""

    own: Array  # (lag, *space): a1 and a2
    coupling: Array  # (2 x axis, *space): from the previous and the next node along each axis
    driving_sd: Array  # (*space)
    observation_sd: Array  # (*space), relative to its mean


def draw_system(shape: Sequence[int] = (64,), seed: int = 0) -> System:
    """A system from the distributions of Sec. 7.2. A sheet shares the coupling among its axes."""
    rng = np.random.default_rng(seed)

    def smooth(values: Array) -> Array:
        for axis in range(values.ndim):
            values = np.mean([np.roll(values, shift, axis) for shift in range(-2, 3)], axis=0)
        return values

    modulus = rng.normal(0.5, 0.2, shape)
    phase = -np.log(rng.uniform(size=shape) * (1 - math.exp(-math.pi)) + math.exp(-math.pi))
    sides = [(0.55, 0.25), (0.45, 0.2)] * len(shape)
    return System(
        own=np.array([smooth(2 * modulus * np.cos(phase)), smooth(-(modulus**2))]),
        coupling=np.array([smooth(rng.normal(*side, shape)) for side in sides]) / len(shape),
        driving_sd=smooth(rng.normal(0.25, 0.05, shape)),
        observation_sd=smooth(rng.normal(1, 0.1, shape)),
    )


def run_systems(
    systems: Sequence[System], seeds: Sequence[int], n_times: int, pair: Pair = PAIR
) -> tuple[Array, Array]:
    """States (Eq. 37) and observation noise of mean SD 1, each (system, time, *space).

    The systems advance together, but each has its own seed and does not depend on the others.
    """
    rngs = [np.random.default_rng([seed, 1]) for seed in seeds]
    runs = list(zip(systems, rngs, strict=True))
    noises = [_driving_noise(s.driving_sd, TRANSIENT + n_times, pair, rng) for s, rng in runs]
    states = np.stack(noises, axis=1)
    own = np.stack([system.own for system in systems], axis=1)
    coupling = np.stack([system.coupling for system in systems], axis=1)
    for time in range(2, len(states)):
        drive = own[0] * states[time - 1] + own[1] * states[time - 2]
        for side, weights in enumerate(coupling):
            drive += weights * np.roll(states[time - 1], (-1) ** side, axis=1 + side // 2)
        states[time] += np.tanh(drive)
    shape = (n_times, *states.shape[2:])
    noise = np.array([s.observation_sd * rng.standard_normal(shape) for s, rng in runs])
    return states[TRANSIENT:].swapaxes(0, 1), noise


def oscillator_lattice(
    n_times: int = 512,
    seed: int = 0,
    *,
    shape: Sequence[int] = (64,),
    noise: float = 0.1,
    pair: Pair = PAIR,
) -> xr.DataArray:
    """One system observed with noise of SD `noise` (Eq. 43). Every space dimension wraps.

    The sites numbered `pair` share their driving noise. None gives a lattice without a link.
    """
    states, unit_noise = run_systems([draw_system(shape, seed)], [seed], n_times, pair)
    return label_lattice(states[0] + noise * unit_noise[0])


def logistic_lattice(
    n_times: int = 512, seed: int = 0, *, noise: float = 0.01, pair: Pair = PAIR
) -> xr.DataArray:
    """A ring of 64 logistic maps (Eqs. 44 and 45), driven by noise of SD `noise`.

    The paper gives only c = 1.99. The weights are 0.8 on a node and 0.1 on each neighbour, and
    the state is held inside the map's basin, which noise would otherwise make it leave.
    """
    rng = np.random.default_rng(seed)
    states = _driving_noise(np.full(64, noise), TRANSIENT + n_times, pair, rng)
    states[0] = rng.uniform(-1, 1, 64)
    for time in range(1, len(states)):
        mapped = 1.99 - states[time - 1] ** 2
        mixed = 0.8 * mapped + 0.1 * (np.roll(mapped, 1) + np.roll(mapped, -1))
        states[time] = np.clip(mixed + states[time], -1.995, 1.995)
    return label_lattice(states[TRANSIENT:])


def label_lattice(values: Array) -> xr.DataArray:
    """(time, *space) with the space dimensions `node`, or `y` and `x`, or `z`, `y` and `x`."""
    space = ("node",) if values.ndim == 2 else ("z", "y", "x")[4 - values.ndim :]
    sizes = dict(zip(("time", *space), values.shape, strict=True))
    return xr.DataArray(values, {dim: np.arange(size) for dim, size in sizes.items()}, list(sizes))


def _driving_noise(sd: Array, n_times: int, pair: Pair, rng: np.random.Generator) -> Array:
    """Noise (time, *space) with the covariance of Eq. 30, shared by `pair` as in Eq. 42."""
    axes = tuple(range(1, sd.ndim + 1))
    cosines = np.ix_(*(np.cos(2 * np.pi * np.fft.fftfreq(size)) for size in sd.shape))
    eigenvalues = 1 - 2 * sum(cosines, np.zeros(sd.shape)) / NOISE_K  # L is circulant
    spectrum = np.fft.rfftn(sd * rng.standard_normal((n_times, *sd.shape)), axes=axes)
    noise = np.fft.irfftn(spectrum / eigenvalues[..., : spectrum.shape[-1]], sd.shape, axes)
    noise = noise.reshape(n_times, -1)
    if pair is not None:
        scale = sd.ravel()[list(pair)]
        noise[:, pair] = scale * (noise[:, pair] / scale).mean(1, keepdims=True)
    return noise.reshape(n_times, *sd.shape)

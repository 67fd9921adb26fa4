"""Networks of damped oscillators whose edges are known.

Both benchmarks follow Zhang et al. 2020, Eq. 4: x'' = A x + G x'. The paper's own system rings
down from a fixed start, and the driven oscillators are kept going by white forcing.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import xarray as xr
from scipy import linalg

from dynconn.core.arrays import PAIR, Array
from dynconn.core.errors import InputError

# Size, A_ii, |A_i,i+1| and G_i of each module (Sec. 4).
PAPER_MODULES = ((15, -3.6, 2.2, -20.0), (15, -7.1, 8.2, -15.0), (20, -4.0, 1.8, -4.0))
PAPER_N_TIMES = 250
MAX_GROWTH = 1.5  # of the leading mode's log amplitude over the record
MAX_DRAWS = 20_000

Module = tuple[Array, Array]  # A and G


def paper_system(seed: int = 0, *, noise_seed: int | None = None, snr: float = 20.0) -> xr.Dataset:
    """The 50-channel system of Sec. 4: 250 samples a second apart, from x = 1 and x' = 0.

    Most draws of the printed recipe diverge, so a module is redrawn until `rings` accepts it.
    `seed` fixes the system and `noise_seed` (by default `seed`) the measurement noise.

    Returns `recording` and its noiseless `state` (time, channel); `edge` and `coupling`, which
    is A in 1/s² (target, source); and `velocity_gain`, which is G in 1/s, and `module` (channel).
    """
    system_rng, noise_rng = _generators(seed, noise_seed)
    modules = [
        _redraw(partial(draw_paper_module, system_rng, index), rings)
        for index in range(len(PAPER_MODULES))
    ]
    state = ring_down(*_join(modules), PAPER_N_TIMES)
    noise = _coloured_noise(noise_rng, state.shape, autocorrelation=0.5, correlation=0.2)
    return _label(state, noise, snr, modules, sfreq=1.0)


def driven_oscillators(
    n_times: int = 1000,
    seed: int = 0,
    *,
    noise_seed: int | None = None,
    sizes: Sequence[int] = (15, 15, 20),
    frequencies: Sequence[float] = (6.0, 10.0, 16.0),
    density: float = 0.2,
    sfreq: float = 200.0,
    snr: float = 100.0,
) -> xr.Dataset:
    """Sparse modules of oscillators under white forcing, sampled exactly in their steady state.

    Module k has `sizes[k]` channels within 20 % of `frequencies[k]` Hz, with damping ratio 0.15.
    Each ordered pair in it is an edge with probability `density`. `seed` fixes the system and
    `noise_seed` (by default `seed`) the forcing and the measurement noise. Returns the same
    variables as `paper_system`.
    """
    if len(sizes) != len(frequencies):
        raise InputError(
            f"There are {len(sizes)} module sizes but {len(frequencies)} frequencies. "
            "Give one frequency for each module."
        )
    system_rng, noise_rng = _generators(seed, noise_seed)
    modules = [
        _redraw(partial(_draw_driven_module, system_rng, size, frequency, density), _is_stable)
        for size, frequency in zip(sizes, frequencies, strict=True)
    ]
    state = np.hstack([_drive(noise_rng, *module, n_times, sfreq) for module in modules])
    noise = noise_rng.standard_normal(state.shape)
    return _label(state, noise, snr, modules, sfreq)


def drift_matrix(coupling: Array, velocity_gain: Array) -> Array:
    """The matrix F, shape (2d, 2d), that writes Eq. 4 as (x, x')' = F (x, x')."""
    n_channels = len(coupling)
    return np.block(
        [[np.zeros_like(coupling), np.eye(n_channels)], [coupling, np.diag(velocity_gain)]]
    )


def ring_down(coupling: Array, velocity_gain: Array, n_times: int) -> Array:
    """The unforced states (time, channel) at unit steps of time, from x = 1 and x' = 0."""
    step = linalg.expm(drift_matrix(coupling, velocity_gain))
    phase = np.zeros((n_times, len(step)))
    phase[0, : len(coupling)] = 1.0
    for t in range(1, n_times):
        phase[t] = step @ phase[t - 1]
    return phase[:, : len(coupling)]


def draw_paper_module(rng: np.random.Generator, index: int) -> Module:
    """A and G of one module exactly as Sec. 4 prints them, whether or not it diverges."""
    size, own, next_weight, gain = PAPER_MODULES[index]
    first = 1 + sum(earlier for earlier, *_ in PAPER_MODULES[:index])
    coupling = rng.standard_normal((size, size))
    np.fill_diagonal(coupling, own)
    rows = np.arange(size - 1)
    coupling[rows, rows + 1] = (-1.0) ** (first + rows) * next_weight
    return coupling, np.full(size, gain)


def leading_eigenvalue(coupling: Array, velocity_gain: Array) -> complex:
    """Growth rate + i angular frequency, both in 1/s, of the mode that outlasts the others."""
    eigenvalues = np.linalg.eigvals(drift_matrix(coupling, velocity_gain))
    return complex(eigenvalues[np.argmax(eigenvalues.real)])


def rings(coupling: Array, velocity_gain: Array) -> bool:
    """Whether the leading mode makes two cycles in the record and keeps its size within e^1.5."""
    exponent = leading_eigenvalue(coupling, velocity_gain) * PAPER_N_TIMES
    return abs(exponent.real) < MAX_GROWTH and abs(exponent.imag) >= 2 * (2 * np.pi)


def _is_stable(coupling: Array, velocity_gain: Array) -> bool:
    return leading_eigenvalue(coupling, velocity_gain).real < 0


def _draw_driven_module(
    rng: np.random.Generator, size: int, frequency: float, density: float
) -> Module:
    angular = 2 * np.pi * frequency * rng.uniform(0.8, 1.2, size)
    shape = (size, size)
    weight = 0.2 * rng.choice([-1.0, 1.0], shape) * rng.uniform(0.75, 1.25, shape)
    weight *= rng.random(shape) < density
    np.fill_diagonal(weight, -1.0)
    return angular[:, None] ** 2 * weight, -2 * 0.15 * angular


def _redraw(draw: Callable[[], Module], accept: Callable[[Array, Array], bool]) -> Module:
    for _ in range(MAX_DRAWS):
        module = draw()
        if accept(*module):
            return module
    raise InputError(
        f"No stable module was found in {MAX_DRAWS:,} draws. Lower `density` or the module sizes."
    )


def _drive(
    rng: np.random.Generator, coupling: Array, velocity_gain: Array, n_times: int, sfreq: float
) -> Array:
    """States (time, channel) of one module under independent white forces of equal strength."""
    size = len(coupling)
    drift = drift_matrix(coupling / sfreq**2, velocity_gain / sfreq)  # time in samples
    step = linalg.expm(drift)
    steady = linalg.solve_continuous_lyapunov(drift, -np.diag(np.repeat([0.0, 1.0], size)))
    phase = rng.standard_normal((n_times, 2 * size))
    phase[0] = np.linalg.cholesky(steady) @ phase[0]
    phase[1:] = phase[1:] @ np.linalg.cholesky(steady - step @ steady @ step.T).T
    for t in range(1, n_times):
        phase[t] += step @ phase[t - 1]
    return phase[:, :size]


def _coloured_noise(
    rng: np.random.Generator, shape: tuple[int, ...], autocorrelation: float, correlation: float
) -> Array:
    """Stationary AR(1) noise (time, channel), with one correlation between all channels."""
    shared = rng.standard_normal((shape[0], 1))
    noise: Array = np.sqrt(1 - correlation) * rng.standard_normal(shape)
    noise += np.sqrt(correlation) * shared
    for t in range(1, len(noise)):
        noise[t] = autocorrelation * noise[t - 1] + np.sqrt(1 - autocorrelation**2) * noise[t]
    return noise


def _generators(seed: int, noise_seed: int | None) -> tuple[np.random.Generator, ...]:
    noise_seed = seed if noise_seed is None else noise_seed
    return np.random.default_rng([seed, 0]), np.random.default_rng([noise_seed, 1])


def _join(modules: Sequence[Module]) -> Module:
    couplings, gains = zip(*modules, strict=True)
    return linalg.block_diag(*couplings), np.concatenate(gains)


def _label(
    state: Array, unit_noise: Array, snr: float, modules: Sequence[Module], sfreq: float
) -> xr.Dataset:
    """Add noise at `snr`, a ratio of variances, to each channel and attach the truth."""
    n_times, n_channels = state.shape
    coupling, velocity_gain = _join(modules)
    sizes = [len(gain) for _, gain in modules]
    names = [f"x{number}" for number in range(1, n_channels + 1)]
    observed = state + unit_noise * np.sqrt(state.var(axis=0) / snr)
    series = ("time", "channel")
    return xr.Dataset(
        {
            "recording": (series, observed, {"sfreq": float(sfreq), "source": "simulation"}),
            "state": (series, state, {"sfreq": float(sfreq)}),
            "edge": (PAIR, (coupling != 0) & ~np.eye(n_channels, dtype=bool)),
            "coupling": (PAIR, coupling, {"units": "1/s^2"}),
            "velocity_gain": ("channel", velocity_gain, {"units": "1/s"}),
            "module": ("channel", np.repeat(np.arange(len(sizes)), sizes)),
        },
        coords={"time": np.arange(n_times) / sfreq, **dict.fromkeys(("channel", *PAIR), names)},
    )

"""The fitted differential equation in physical units, and the states that it regenerates.

Every method is read as Zhang et al. 2020, Eq. 4: x'' = A x + G x' + D. The exception is
`first_order`, whose equation is x' = A x + D.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from dynconn.core.arrays import PAIR, Array
from dynconn.core.errors import InputError
from dynconn.core.notes import noted
from dynconn.data.containers import as_recording
from dynconn.networks.sampler.regressions import Coefficients
from dynconn.networks.simulate import drift_matrix

FASTEST_POLE = np.exp(-np.pi)  # decays at the Nyquist rate


def describe(network: xr.Dataset, draws: Sequence[Coefficients]) -> xr.Dataset:
    """The equation at the posterior mean of a fit, with standard deviations over its `draws`.

    Returns `coupling`, which is A in the target's unit per source's unit per s² (target, source),
    and for each channel `offset` (D), `velocity_gain` (G, 1/s), and the natural `frequency` (Hz)
    and `damping_ratio` that it would have alone. A channel with A_ii ≥ 0 does not oscillate: its
    frequency is 0 and its damping ratio NaN. `first_order` has only the first two, per second.
    The slab and measurement noise shrink `coupling`, and `coupling_sd` omits that bias.
    """
    kinds = [network[name] for name in ("coefficient", "velocity_coefficient") if name in network]
    centre = _physical(network, network.own_coefficient.values, np.stack(kinds, axis=-1))
    drawn = [_physical(network, draw.own, draw.source) for draw in draws]
    per_time = "1/s" if network.method == "first_order" else "1/s^2"
    units = {"coupling": per_time, "offset": per_time, "velocity_gain": "1/s", "frequency": "Hz"}
    result = xr.Dataset()
    for name, value in centre.items():
        dims = PAIR if value.ndim == 2 else ("channel",)
        attrs = {"units": units.get(name, "1")}
        result[name] = (dims, value, attrs)
        result[f"{name}_sd"] = (dims, np.std([draw[name] for draw in drawn], axis=0), attrs)
    return result


@noted
def regenerate_states(recording: ArrayLike, network: xr.Dataset) -> xr.DataArray:
    """The solution of the fitted equation that lies closest to the `recording` (Fig. 5).

    `network` is the result of `fit_network`. Only the initial state is fitted, by least squares on
    standardised channels. Nothing forces the equation, so a noise-driven rhythm dies away in it.
    """
    bare = isinstance(recording, np.ndarray)
    observed = as_recording(recording, network.sfreq if bare else None)
    missing = [name for name in network.channel.values if name not in observed.channel.values]
    if missing:
        raise InputError(
            f"The recording lacks {len(missing)} of the network's channels, such as "
            f"'{missing[0]}'. Give the recording that the network was fitted to."
        )
    observed = observed.sel(channel=network.channel.values)
    mean, scale = network.channel_mean.values, network.channel_scale.values
    step = 1 / observed.sfreq
    order = 1 if network.method == "first_order" else 2

    # Back to standardised channels and time in samples, where the modes are well scaled.
    coupling = network.coupling.values * scale / scale[:, None] * step**order
    offset = (network.offset.values + network.coupling.values @ mean) / scale * step**order
    rest = -np.linalg.lstsq(coupling, offset)[0]
    drift = coupling if order == 1 else drift_matrix(coupling, network.velocity_gain.values * step)
    states = rest + closest_solution(drift, (observed.values - mean) / scale - rest)
    return observed.copy(data=mean + scale * states)


def closest_solution(drift: Array, data: Array) -> Array:
    """The least-squares fit to `data` (time, channel) among the solutions of z' = drift z.

    The channels are the first components of z, and time is in samples. Each mode is scaled to peak
    at one, so a growing mode cannot overflow or swamp the others.
    """
    rates, modes = np.linalg.eig(drift)
    shapes = modes[: data.shape[1]] / np.linalg.norm(modes[: data.shape[1]], axis=0)
    peak = np.where(rates.real > 0, len(data) - 1, 0)
    courses = np.exp((np.arange(len(data))[:, None] - peak) * rates)
    gram = (courses.conj().T @ courses) * (shapes.conj().T @ shapes)
    amplitudes = np.linalg.lstsq(gram, (courses.conj() * (data @ shapes.conj())).sum(axis=0))[0]
    return np.asarray(((courses * amplitudes) @ shapes.T).real)


def oscillator_rates(lags: Array) -> NDArray[np.complex128]:
    """The two rates, per sample, of the oscillator in each autoregression `lags` (channel, lag).

    It is the pair of poles at the spectrum's highest peak; the other poles describe the noise.
    If that pole is a plain decay, its partner is the slowest of the other plain decays.
    """
    n_channels, order = lags.shape
    companion = np.tile(np.eye(order, k=-1), (n_channels, 1, 1))
    companion[:, 0] = lags
    poles = np.linalg.eigvals(companion).astype(complex)
    peak = np.abs(_lag_polynomial(lags, np.abs(np.angle(poles)))).argmin(axis=1)
    is_first = np.arange(order) == peak[:, None]
    first = np.log(np.where(np.abs(poles) > FASTEST_POLE, poles, FASTEST_POLE)[is_first])
    decay = poles.real.max(axis=1, where=(poles.imag == 0) & ~is_first, initial=FASTEST_POLE)
    return np.array([first, np.where(first.imag == 0, np.log(decay), first.conj())])


def _lag_polynomial(lags: Array, angular: Array) -> NDArray[np.complex128]:
    """1 - Σ a_k exp(-ikω) for each channel's frequencies ω (channel, frequency)."""
    delays = np.exp(-1j * angular[:, :, None] * np.arange(1, lags.shape[1] + 1))
    return np.asarray(1 - np.einsum("cfk,ck->cf", delays, lags))


def _from_discrete_time(own: Array, source: Array) -> tuple[Array, Array]:
    """The terms (D, A_ii, G) and the weights A_ij that stand for an `innovation` regression.

    A_ij gives the target the same in-phase response to source j at its natural frequency, and D
    gives it the same resting level.
    """
    constant, lags = own[:, 0], own[:, 1:]
    rates = oscillator_rates(lags)
    level, gain = -rates.prod(axis=0).real, rates.sum(axis=0).real
    offset = constant * -level / (1 - lags.sum(axis=1))
    angular = np.minimum(np.sqrt(np.abs(level)), np.pi)[:, None]
    delay = np.exp(-1j * angular)
    drive = delay * (source[:, :, 0] + source[:, :, 1] * (1 - delay))
    stiffness = -(angular**2) - 1j * angular * gain[:, None] - level[:, None]
    weights = drive / _lag_polynomial(lags, angular) * stiffness
    return np.column_stack([offset, level, gain]), weights.real


def _physical(network: xr.Dataset, own: Array, source: Array) -> dict[str, Array]:
    """The equation behind `own` (channel, term) and `source` (target, source, kind)."""
    discrete = network.method == "innovation"
    own, source = _from_discrete_time(own, source) if discrete else (own, source[:, :, 0])
    offset, level, gain = own[:, 0], own[:, 1], own[:, -1]
    mean, scale = network.channel_mean.values, network.channel_scale.values
    per_second = network.sfreq ** (1 if network.method == "first_order" else 2)
    coupling = (source + np.diag(level)) * scale[:, None] / scale * per_second
    equation = {"coupling": coupling, "offset": offset * scale * per_second - coupling @ mean}
    if network.method == "first_order":
        return equation
    angular = np.sqrt(np.maximum(-level, 0.0))
    return equation | {
        "velocity_gain": gain * network.sfreq,
        "frequency": angular * network.sfreq / (2 * np.pi),
        "damping_ratio": -gain / (2 * np.where(angular > 0, angular, np.nan)),
    }

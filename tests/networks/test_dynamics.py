"""The fitted equation against planted ones, and its solutions against the matrix exponential."""

import numpy as np
import pytest
import xarray as xr
from scipy import linalg

from dynconn.core.errors import InputError
from dynconn.networks.dynamics import closest_solution, oscillator_rates, regenerate_states
from dynconn.networks.fit import fit_network
from dynconn.networks.simulate import drift_matrix, driven_oscillators

pytestmark = pytest.mark.filterwarnings("ignore::dynconn.core.errors.DynconnWarning")

METHODS = ["innovation", "smoothing", "full", "first_order"]
SYSTEM = driven_oscillators(4000, sizes=(4, 3), frequencies=(8, 14), density=0.4)


def fit(recording, method="innovation"):
    return fit_network(recording, method=method, sweeps=60, chains=2)


def solve(drift, start, n_times):
    return np.array([linalg.expm(drift * time) @ start for time in range(n_times)])


@pytest.mark.parametrize(
    ("poles", "expected"),
    [
        (np.exp([-0.05 + 0.3j, -0.05 - 0.3j, -1 + 2j, -1 - 2j]), [-0.05 - 0.3j, -0.05 + 0.3j]),
        ([np.exp(-0.01), np.exp(-0.5), -0.3], [-0.5, -0.01]),
        ([np.exp(-0.1), -0.5], [-np.pi, -0.1]),
        ([0.0, 0.0], [-np.pi, -np.pi]),
    ],
)
def test_the_oscillator_is_told_from_the_noise_poles(poles, expected):
    rates = oscillator_rates(-np.poly(poles)[None, 1:].real)
    np.testing.assert_allclose(np.sort_complex(rates[:, 0]), expected)


def test_innovation_recovers_the_equation_in_physical_units():
    network, truth = fit(SYSTEM.recording), SYSTEM.coupling.values
    np.testing.assert_allclose(network.frequency, np.sqrt(-truth.diagonal()) / 2 / np.pi, rtol=0.06)
    np.testing.assert_allclose(network.damping_ratio, 0.15, atol=0.04)
    edge = SYSTEM.edge.values
    assert linalg.norm((network.coupling.values - truth)[edge]) < 0.2 * linalg.norm(truth[edge])
    assert (network.frequency_sd > 0).all() and (network.frequency_sd < 0.5).all()


def test_smoothing_recovers_and_regenerates_a_ring_down():
    coupling, gain = np.array([[-0.04, 0.0], [0.02, -0.09]]), np.array([-0.01, -0.02])
    states = solve(drift_matrix(coupling, gain), [1.0, -1.0, 0.0, 0.0], 300)[:, :2] + [3.0, -7.0]
    recording = xr.DataArray(states, dims=("time", "channel"), attrs={"sfreq": 100.0})
    network = fit(recording, "smoothing")
    np.testing.assert_allclose(network.coupling, coupling * 1e4, atol=5)
    np.testing.assert_allclose(network.velocity_gain, gain * 100, atol=0.05)
    np.testing.assert_allclose(network.offset, -1e4 * coupling @ [3.0, -7.0], rtol=0.02)
    np.testing.assert_allclose(regenerate_states(recording, network), states, atol=0.03)


@pytest.mark.parametrize("method", METHODS)
def test_the_equation_follows_the_units(method):
    recording, unit = SYSTEM.recording[:300, :3], np.array([1e-13, 1.0, 1e6])
    rescaled = recording.copy(data=(recording.values + 2) * unit)
    plain, scaled = fit(recording, method), fit(rescaled, method)
    np.testing.assert_allclose(scaled.coupling * unit / unit[:, None], plain.coupling, rtol=1e-5)
    np.testing.assert_allclose(
        regenerate_states(rescaled, scaled) / unit - 2,
        regenerate_states(recording, plain),
        atol=1e-4,
    )


def test_the_closest_solution_survives_a_mode_that_would_overflow():
    drift = linalg.block_diag([[-0.001, 0.2], [-0.2, -0.001]], 5.0)
    data = np.column_stack([solve(drift[:2, :2], [1.0, 2.0], 400), np.zeros(400)])
    np.testing.assert_allclose(closest_solution(drift, data), data, atol=1e-9)


def test_channels_are_matched_by_name():
    recording = SYSTEM.recording[:300]
    network = fit(recording[:, :3])
    states = regenerate_states(recording[:, ::-1], network)
    np.testing.assert_array_equal(states, regenerate_states(recording[:, :3], network))
    with pytest.raises(InputError, match="x1"):
        regenerate_states(recording[:, 1:], network)


def test_a_bare_array_may_have_a_flat_channel():
    data = SYSTEM.recording.values[:300, :3] * [1, 0, 1]
    assert regenerate_states(data, fit(data)).shape == (300, 2)

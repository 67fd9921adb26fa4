"""The simulators against the equations that they claim to solve."""

import numpy as np
import pytest
from scipy import integrate, linalg

from dynconn.core.errors import InputError
from dynconn.networks.simulate import drift_matrix, driven_oscillators, paper_system


def test_paper_system_solves_its_equation():
    system = paper_system(3)
    coupling, gain = system.coupling.values, system.velocity_gain.values
    solution = integrate.solve_ivp(
        lambda _, z: np.r_[z[50:], coupling @ z[:50] + gain * z[50:]],
        (0, 20),
        np.repeat([1.0, 0.0], 50),
        t_eval=np.arange(21),
        rtol=1e-9,
        atol=1e-9,
    )
    np.testing.assert_allclose(system.state[:21], solution.y[:50].T, atol=1e-6)


def test_paper_system_has_the_printed_structure():
    system = paper_system(0)
    coupling = system.coupling.values
    assert system.edge.sum() == 2 * 15 * 14 + 20 * 19
    np.testing.assert_array_equal(np.diag(coupling), np.repeat([-3.6, -7.1, -4], [15, 15, 20]))
    np.testing.assert_array_equal(np.diag(coupling, 1)[13:17], [2.2, 0, 8.2, -8.2])


def test_paper_noise_has_the_printed_size_and_colour():
    draws = [paper_system(0, noise_seed=seed) for seed in range(8)]
    noise = np.concatenate([(d.recording - d.state) / d.state.std("time") for d in draws])
    assert 1 / noise.var() == pytest.approx(20, rel=0.05)
    assert np.mean(noise[1:] * noise[:-1]) / noise.var() == pytest.approx(0.5, abs=0.03)
    assert np.median(np.corrcoef(noise.T)) == pytest.approx(0.2, abs=0.03)


@pytest.mark.parametrize("simulate", [paper_system, driven_oscillators])
def test_the_system_and_the_noise_have_separate_seeds(simulate):
    first, new_noise = simulate(seed=1), simulate(seed=1, noise_seed=2)
    assert first.identical(simulate(seed=1))
    assert first.coupling.equals(new_noise.coupling)
    assert not first.recording.equals(new_noise.recording)
    assert not first.coupling.equals(simulate(seed=2, noise_seed=1).coupling)


def test_driven_oscillators_have_their_equation_s_lagged_correlations():
    system = driven_oscillators(60_000, sizes=(4,), frequencies=(10,), density=0.5)
    drift = drift_matrix(system.coupling.values, system.velocity_gain.values)
    steady = linalg.solve_continuous_lyapunov(drift, -np.diag(np.repeat([0.0, 1.0], 4)))
    scale = np.sqrt(np.diag(steady)[:4])
    expected = (linalg.expm(drift * 3 / 200) @ steady)[:4, :4] / np.outer(scale, scale)
    state = system.state.values / system.state.values.std(axis=0)
    np.testing.assert_allclose(state[3:].T @ state[:-3] / len(state), expected, atol=0.04)


def test_a_module_needs_a_frequency():
    with pytest.raises(InputError, match="one frequency for each module"):
        driven_oscillators(sizes=(3, 3))

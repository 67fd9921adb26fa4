import numpy as np
import pytest

from dynconn.data.containers import as_recording
from dynconn.data.quality import (
    copied_channels,
    detect_mains,
    flat_channels,
    noisy_channels,
    saturated_channels,
)


def noise(n_times=2000, n_channels=4, seed=0):
    return np.random.default_rng(seed).normal(size=(n_times, n_channels))


@pytest.mark.parametrize("unit", [1e-13, 1, 1e6])
def test_each_fault_is_named_in_any_unit(unit):
    samples = noise(n_channels=7)
    samples[:, 1] = 3.0
    samples[:, 2] = np.nan
    samples[:, 3] = 5 - 2 * samples[:, 0]
    samples[100:140, 4] = samples[:, 4].max() + 1
    samples[:, 5] *= 50
    recording = as_recording(unit * samples, 200, list("abcdefg"))
    assert flat_channels(recording) == ["b", "c"]
    assert copied_channels(recording) == {"d": "a"}
    assert saturated_channels(recording) == {"e": 40}
    assert list(noisy_channels(recording)) == ["f"]


def test_coarse_steps_are_not_saturation_and_a_shared_drift_makes_no_copies():
    smooth = np.round(3 * np.cumsum(noise(5000), axis=0) / 20 + noise(5000, seed=1) / 3)
    assert not saturated_channels(as_recording(smooth, 200))
    drifting = noise() + 1e5 * np.linspace(0, 1, 2000)[:, None]
    assert not copied_channels(as_recording(drifting, 200))


@pytest.mark.parametrize("mains", [50.0, 60.0])
def test_mains_is_found_in_one_channel_of_many(mains):
    samples = noise(5000, 20)
    samples[:, 3] += np.sin(2 * np.pi * (mains + 0.07) * np.arange(5000) / 500)
    assert detect_mains(as_recording(samples, 500)) == mains


@pytest.mark.parametrize("shape", [(500, 1), (5000, 1), (500, 30)])
def test_no_mains_is_found_in_noise(shape):
    assert all(detect_mains(as_recording(noise(*shape, seed), 500)) is None for seed in range(20))


def test_mains_is_found_under_a_loud_shared_signal():
    hum = np.outer(np.sin(2 * np.pi * 60 * np.arange(5000) / 500), np.linspace(0, 2, 20))
    assert detect_mains(as_recording(noise(5000, 20) + hum + 30 * noise(5000, 1), 500)) == 60

import numpy as np
import pytest

from dynconn.data.mains import remove_mains


@pytest.mark.parametrize("n_times", [150, 2800, 9001])
def test_the_blocks_give_what_a_fit_round_each_sample_gives(n_times):
    ticks, angle = np.arange(n_times), 2 * np.pi * 50 / 200
    samples = np.random.default_rng(0).normal(size=(n_times, 2)) / 1000
    samples += np.sin(angle * ticks + 1)[:, None]
    cleaned, steps = remove_mains(samples, 200, 50, 99), np.diff(samples, axis=0)
    for tick in {0, 1, 77, 2799, 2800, 5600, n_times - 1} & set(ticks):
        lags = tick - ticks[1:]
        taper = np.where(abs(lags) <= 200, np.cos(np.pi * lags / 400) ** 2, 0)
        hum = 2 * (taper * np.exp(1j * angle * lags)) @ steps / taper.sum()
        hum = (hum / (1 - np.exp(-1j * angle))).real
        np.testing.assert_allclose(cleaned[tick], samples[tick] - hum, atol=1e-10)

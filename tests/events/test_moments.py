import numpy as np
import pytest

from dynconn.events.moments import Moments


@pytest.mark.parametrize("shape", [(5, 9, 1), (64, 12, 2), (131, 13, 3), (200, 8, 9)])
def test_state_moments_equal_those_of_a_lagged_copy(shape):
    trials = np.random.default_rng(0).normal(1e4, 1, shape)
    moments = Moments.of(trials, 4)
    for order in (1, 4):
        times = moments.times(4)
        means, covariances = (
            moments.state_mean(order, times),
            moments.state_covariance(order, times),
        )
        for time, mean, covariance in zip(times, means, covariances, strict=True):
            state = np.hstack([trials[:, time - lag] for lag in [*range(1, order + 1), 0]])
            np.testing.assert_allclose(mean, state.mean(axis=0))
            np.testing.assert_allclose(covariance, np.cov(state.T, bias=True), atol=1e-10)


def test_rows_pick_trials_without_a_copy():
    rng = np.random.default_rng(0)
    trials, rows = (
        rng.normal(size=(7, 5, 11, 2)),
        (rng.integers(7, size=150), rng.integers(5, size=150)),
    )
    np.testing.assert_allclose(
        Moments.of(trials, 3, rows).products, Moments.of(trials[rows], 3).products
    )

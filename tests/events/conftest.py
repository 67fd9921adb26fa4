import numpy as np
import pytest

from dynconn.events.simulate import var_trials


@pytest.fixture(scope="session")
def base_system():
    """Three channels of a VAR(2), in which channel 0 drives channel 1."""
    system = np.eye(3)[:, :, None] * [0.5, -0.3]
    system[1, 0, 0] = 0.4
    return system


@pytest.fixture(scope="session")
def base(base_system):
    return var_trials(base_system, 400, 40, seed=1)


@pytest.fixture(scope="session")
def least_squares():
    """The slow twin: weights (target, [lag 1, ..., constant]), residuals and pasts at one time."""

    def fit(trials, time, order):
        past = trials[:, time - order : time][:, ::-1].reshape(len(trials), -1)
        design = np.c_[past, np.ones(len(trials))]
        weights = np.linalg.lstsq(design, trials[:, time])[0]
        return weights.T, trials[:, time] - design @ weights, past

    return fit

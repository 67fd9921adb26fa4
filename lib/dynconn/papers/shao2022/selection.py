"""Figure 4: how selecting trials on a threshold biases a VAR(1) with one-way coupling (Sec. 4)."""

import numpy as np
import xarray as xr

from dynconn.events.moments import Moments
from dynconn.events.simulate import var_trials
from dynconn.events.var import Fit

CHANNELS = ["effect", "cause"]
SYSTEM = np.array([[0.6, 0.6], [0.0, 0.6]])
"""(target, source)"""
THRESHOLD = 1.0
"""Trials are kept when the selecting channel is this many SDs high at time 0."""
REACH = 5
"""Samples fitted on either side of time 0."""


def selection_bias(n_trials: int = 100_000, seed: int = 0) -> xr.Dataset:
    """The coefficients' `bias` and `standard_error`, as (selected_on, time, target, source)."""
    trials = var_trials(SYSTEM[:, :, None], n_trials, 2 * REACH + 2, seed).to_numpy()
    biases, errors = [], []
    for at_zero in trials[:, REACH + 1].T:
        selected = trials[at_zero > THRESHOLD * at_zero.std()]
        fit = Fit.of(Moments.of(selected, 1), 1)
        precision = np.einsum("tjj->tj", fit.past_precision)
        biases.append(fit.weights - SYSTEM)
        errors.append(np.sqrt(fit.variance[:, :, None] * precision[:, None] / len(selected)))
    axes = ("selected_on", "time", "target", "source")
    coords = dict.fromkeys(("selected_on", "target", "source"), CHANNELS)
    return xr.Dataset(
        {"bias": (axes, biases), "standard_error": (axes, errors)},
        coords={"time": np.arange(-REACH, REACH + 1), **coords},
    )

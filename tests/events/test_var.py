import numpy as np
import pytest
from scipy.stats import chi2
from statsmodels.tsa.api import VAR

import dynconn as dc
from dynconn.events.simulate import PAPER_SYSTEM, var_trials


def test_each_time_point_is_a_least_squares_fit(base, least_squares):
    scaled = base * [1e-13, 1, 1e6] + [0, 50, 0]
    fit, scale = dc.fit_var(scaled, 2), np.array([1e-13, 1, 1e6])
    for time in (2, 17, 39):
        weights, residuals, _ = least_squares(scaled.to_numpy() / scale, time, 2)
        at = fit.sel(time=time)
        in_unit_scale = at["coefficient"].to_numpy() * (scale / scale[:, None])[:, :, None]
        np.testing.assert_allclose(
            in_unit_scale.swapaxes(1, 2).reshape(3, 6), weights[:, :-1], atol=1e-9
        )
        np.testing.assert_allclose(at["mean"] / scale, weights[:, -1], atol=1e-7)
        np.testing.assert_allclose(at["variance"] / scale**2, residuals.var(axis=0))


def test_the_time_invariant_fit_agrees_with_statsmodels():
    series = var_trials(PAPER_SYSTEM, 1, 3000) + np.array([3.0, -1.0])
    theirs = VAR(series.to_numpy()[0]).fit(4)
    ours = dc.fit_var(series, 4, time_invariant=True).isel(time=0)
    np.testing.assert_allclose(ours["coefficient"].transpose("lag", ...), theirs.coefs, atol=1e-9)
    np.testing.assert_allclose(ours["mean"], theirs.intercept, atol=1e-9)
    np.testing.assert_allclose(ours["variance"], np.diag(theirs.sigma_u_mle))
    portmanteau = theirs.test_whiteness(14, adjusted=True).test_statistic
    assert chi2.isf(ours["whiteness_p"], 14 * 4) == pytest.approx(portmanteau, rel=0.005)


@pytest.mark.parametrize("time_invariant", [False, True])
def test_no_lag_reaches_across_epochs_of_random_sign(base_system, time_invariant):
    epochs = var_trials(base_system, 1, 5000).to_numpy().reshape(50, 100, 3)
    signed = epochs * np.random.default_rng(0).choice([-1, 1], (50, 1, 1))
    fit = dc.fit_var(signed, 2, time_invariant=time_invariant)
    np.testing.assert_allclose(fit["coefficient"].mean("time"), base_system, atol=0.05)


def test_residuals_are_white_only_from_the_true_order_on():
    panel = var_trials(PAPER_SYSTEM, 300, 60)
    assert dc.fit_var(panel, 4)["whiteness_p"] > 0.01
    with pytest.warns(dc.DynconnWarning, match="not white"):
        assert dc.fit_var(panel, 3)["whiteness_p"] < 1e-6


def test_trials_of_uneven_loudness_are_still_white(base):
    for seed in range(5):
        loudness = np.random.default_rng(seed).lognormal(0, 0.5, (len(base), 1, 1))
        assert dc.fit_var(base * loudness, 2)["whiteness_p"] > 0.01


def test_impossible_fits_are_refused(base):
    with pytest.raises(dc.InputError, match="at least 21 trials"):
        dc.fit_var(base[:20], 6)
    with pytest.raises(dc.InputError, match="singular"):
        dc.fit_var(base.where(base["time"] != 20, 0), 2)

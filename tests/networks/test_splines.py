"""Banded spline smoothing against dense algebra, SciPy's splines and closed forms."""

import numpy as np
import pytest
from scipy import integrate
from scipy.interpolate import BSpline

from dynconn.core.errors import InputError
from dynconn.networks.splines import PENALTIES, Basis, doubt_splines, smooth, spline_regression


def noisy_waves(n_times=120, noise=(0.02, 0.3)):
    time = np.arange(n_times)[:, None]
    return np.sin(0.2 * time) + noise * np.random.default_rng(0).normal(size=(n_times, len(noise)))


def scipy_basis(basis):
    return BSpline(np.pad(basis.breaks, 4, mode="edge"), np.eye(basis.size), 4)


@pytest.mark.parametrize("size", [5, 13, 43])
@pytest.mark.parametrize("derivative", [0, 1, 2])
def test_design_matches_scipy(size, derivative):
    basis = Basis(40, size)
    expected = scipy_basis(basis)(np.arange(40), derivative)
    np.testing.assert_allclose(basis.design(derivative).toarray(), expected, atol=1e-12)


def test_quadrature_is_exact():
    basis = Basis(30, 9)
    spline = scipy_basis(basis)
    expected, _ = integrate.quad_vec(
        lambda t: np.outer(spline(t), spline(t) + spline(t, 2)), 0, 29, points=basis.breaks
    )
    level, _, curvature = basis.quadrature()
    np.testing.assert_allclose((level.T @ (level + curvature)).toarray(), expected, atol=1e-10)


@pytest.mark.parametrize("n_basis", [None, 60, 120])
def test_smoothing_matches_a_dense_cross_validation(n_basis):
    data = noisy_waves()
    fit = smooth(data, n_basis)
    design, curvature = fit.basis.design().toarray(), fit.basis.quadrature()[2].toarray()
    hats = [
        design @ np.linalg.solve(design.T @ design + penalty * curvature.T @ curvature, design.T)
        for penalty in PENALTIES
    ]
    scores = [np.square(data - hat @ data).sum(0) / (120 - hat.trace()) ** 2 for hat in hats]
    for channel, best in enumerate(np.argmin(scores, axis=0)):
        assert fit.penalty[channel] == PENALTIES[best]
        assert fit.dof[channel] == pytest.approx(hats[best].trace(), rel=1e-4)
        expected = hats[best] @ data[:, channel]
        np.testing.assert_allclose(fit.evaluate()[:, channel], expected, atol=1e-8)


def test_derivatives_of_a_long_sine():
    time = np.arange(20_000.0)
    fit = smooth(np.sin(0.1 * time)[:, None])
    for derivative in range(3):
        expected = np.sin(0.1 * time + derivative * np.pi / 2)
        ours = fit.evaluate(derivative)[:, 0] / 0.1**derivative
        np.testing.assert_allclose(ours, expected, atol=0.01)


@pytest.mark.parametrize("unit", [1e-13, 1e6])
def test_unit_and_offset_change_nothing(unit):
    plain, scaled = smooth(noisy_waves()), smooth((noisy_waves() + 1000) * unit)
    np.testing.assert_array_equal(scaled.penalty, plain.penalty)
    np.testing.assert_allclose(scaled.evaluate(2) / unit, plain.evaluate(2), atol=1e-9)


@pytest.mark.parametrize(
    ("first_order", "wave", "expected"),
    [(False, np.cos, [2 * 0.0401, -0.0401, -0.02]), (True, np.ones_like, [2 * 0.01, -0.01])],
)
def test_regression_recovers_a_known_equation(first_order, wave, expected):
    time = np.arange(300.0)
    data = 2 + np.exp(-0.01 * time) * wave(0.2 * time)
    regression = spline_regression(data[:, None], first_order=first_order)
    ours = np.linalg.lstsq(regression.own[:, 0], regression.response[:, 0])[0]
    np.testing.assert_allclose(ours, expected, rtol=0.01)


@pytest.mark.parametrize("n_basis", [4, 124])
def test_an_impossible_basis_is_refused(n_basis):
    with pytest.raises(InputError, match="n_basis"):
        smooth(noisy_waves(), n_basis)


def test_a_jump_at_the_start_stays_out_of_the_regression():
    wave = np.sin(0.2 * np.arange(240.0))[:, None]
    regression = spline_regression(np.r_[[[3.0]], wave[1:]], n_basis=240)
    ours = np.linalg.lstsq(regression.own[:, 0], regression.response[:, 0])[0]
    np.testing.assert_allclose(ours, [0, -0.04, 0], atol=0.01)


def test_a_rhythm_too_fast_for_the_basis_is_doubted():
    data = np.sin(np.arange(240.0)[:, None] * [0.2, 1.5])
    assert "Raise `n_basis`" in doubt_splines(data)
    assert doubt_splines(data, n_basis=240) is None

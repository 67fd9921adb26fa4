"""The conditionals of the full method, against simulation from the dense model of Appendix B."""

import numpy as np
import pytest
from scipy import stats

from dynconn.core.statistics import auc
from dynconn.networks.posterior import fit_arrays
from dynconn.networks.sampler import full
from dynconn.networks.sampler.chain import Chain
from dynconn.networks.sampler.regressions import Coefficients
from dynconn.networks.simulate import driven_oscillators
from dynconn.networks.splines import Basis

BASIS = Basis(n_times=14, size=8)
EQUATION = Coefficients(
    own=np.array([[0.1, -0.5, -0.3], [-0.2, -0.2, 0.1], [0.0, -0.8, -0.6]]),
    source=np.array([[0, 0.4, 0], [-0.3, 0, 0.2], [0.5, 0, 0]])[:, :, None],
    variance=np.array([0.02, 0.05, 0.01]),
)


def dense_misfit():
    """The matrix S and vector s for which |S η - s|² is Σ R_i / τ_i, with η channel by channel."""
    level, velocity, curvature = (rows.toarray() for rows in BASIS.interior)
    offset, own, gain = EQUATION.own.T
    operator = (
        np.kron(np.eye(3), curvature)
        - np.kron(np.diag(gain), velocity)
        - np.kron(EQUATION.source[:, :, 0] + np.diag(own), level)
    )
    weight = np.repeat(EQUATION.variance**-0.5, len(level))
    return operator * weight[:, None], np.kron(offset, level.sum(axis=1)) * weight


def test_updates_leave_the_joint_distribution_unchanged(monkeypatch):
    """Geweke's test: start at a draw of the model, update, and ask whether it still is one."""
    monkeypatch.setattr(full, "NOISE_SCALE", 0.05)
    rng = np.random.default_rng(0)
    operator, offset = dense_misfit()
    root = np.linalg.cholesky(operator.T @ operator).T
    mean, design = np.linalg.lstsq(operator, offset)[0], BASIS.design().toarray()
    sampler = full.StateSampler(rng.normal(size=(14, 3)), n_basis=8, rng=rng)
    before, states, errors, precisions = [], [], [], []
    for _ in range(1500):
        before.append(rng.standard_normal(24))
        eta = (mean + np.linalg.solve(root, before[-1])).reshape(3, 8).T
        variance = full.NOISE_SCALE / rng.gamma(full.NOISE_SHAPE, size=3)
        sampler.data = design @ eta + np.sqrt(variance) * rng.standard_normal((14, 3))
        sampler.spline_coefficients, sampler.noise_variance = eta, variance
        sampler.draw_states(EQUATION)
        sampler.draw_noise()
        eta, variance = sampler.spline_coefficients, sampler.noise_variance
        states.append(root @ (eta.T.ravel() - mean))
        errors.append((sampler.data - design @ eta) / np.sqrt(variance))
        precisions.append(full.NOISE_SCALE / variance)

    white = np.column_stack([states, np.reshape(errors, (1500, -1))])
    assert np.abs(white.mean(axis=0)).max() < 4 / np.sqrt(1500)
    assert np.abs(np.cov(white.T) - np.eye(66)).max() < 5 / np.sqrt(1500)
    assert stats.kstest(np.square(states).sum(axis=1), "chi2", (24,)).pvalue > 0.001
    assert stats.kstest(np.ravel(precisions), "gamma", (full.NOISE_SHAPE,)).pvalue > 0.001
    assert np.mean(np.multiply(before, states)) < 0.8  # standing still would pass the rest


def test_the_network_s_regression_has_the_same_misfit_as_the_states():
    rng = np.random.default_rng(1)
    sampler = full.StateSampler(rng.normal(size=(14, 3)), n_basis=8, rng=rng)
    regression = sampler.draw(EQUATION)
    residual = (
        regression.response
        - np.einsum("nct,ct->nc", regression.own, EQUATION.own)
        - regression.sources[:, :, 0] @ EQUATION.source[:, :, 0].T
    )
    operator, offset = dense_misfit()
    expected = np.square(operator @ sampler.spline_coefficients.T.ravel() - offset).sum()
    assert np.sum(residual**2 / EQUATION.variance) == pytest.approx(expected, rel=1e-5)


def test_the_noise_variance_is_recovered():
    rng = np.random.default_rng(2)
    noise = np.array([0.1, 0.3])
    data = np.sqrt(2) * np.sin(np.arange(900)[:, None] * [0.1, 0.17])
    data += noise * rng.standard_normal(data.shape)
    sampler = full.StateSampler(data, rng=rng)
    chain = Chain(sampler.regression)
    for _ in range(60):
        chain.set_regression(sampler.draw(chain.draw_coefficients()))
    np.testing.assert_allclose(np.sqrt(sampler.noise_variance), noise, rtol=0.12)


def test_planted_edges_are_found():
    system = driven_oscillators(1500, sizes=(5, 5), frequencies=(6, 12), density=0.3)
    posterior = fit_arrays(system.recording.values, method="full", sweeps=150, chains=2)
    pairs = ~np.eye(10, dtype=bool)
    assert auc(posterior.edge_probability[pairs], system.edge.values[pairs]) > 0.9


@pytest.mark.parametrize("n_basis", [5, 30, 93])
def test_exact_rhythms_lines_and_white_noise_stay_finite(n_basis):
    time = np.arange(90.0)
    white = np.random.default_rng(3).normal(size=90)
    data = np.column_stack([np.sin(0.2 * time), np.cos(0.2 * time), np.sin(2 * time), time, white])
    posterior = fit_arrays(data, method="full", n_basis=n_basis, sweeps=600, chains=1)
    assert np.isfinite(posterior.edge_probability).all()

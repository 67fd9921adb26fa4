"""The full Bayesian method: the states and the noise are sampled too (Zhang et al. 2020, Eq. 11).

Given the equation's coefficients, the joint density of the spline coefficients η and the noise
variances σ² is, over channels i,

    Π N(y_i | B η_i, σ_i²) exp(-R_i / 2τ_i) InvGamma(σ_i²),

where R_i is the integrated squared misfit of Eq. 4. Given η, the network is the sampler's usual
regression, in which τ_i carries the normalising factor τ_i^(-L/2) that Eq. 7 leaves out. Without
it τ grows until the data drop out. The prior of τ is 1/τ, in place of the paper's τ^(-3/2).
The chain mixes slowly, because the states and the network hold each other in place.
"""

from dataclasses import replace

import numpy as np
from scipy import linalg

from dynconn.core.arrays import Array
from dynconn.networks.sampler.regressions import Coefficients, Regression
from dynconn.networks.splines import PENALTIES, banded, ode_regression, smooth

# The paper's prior 1/σ² leaves no proper posterior once the splines can pass through every
# sample. This one is worth two samples, at a thousandth of a standardised channel's variance.
NOISE_SHAPE, NOISE_SCALE = 1.0, 1e-3
# Likewise, states can obey the equation ever more closely while τ falls to zero. A prior misfit
# in each knot interval of width h, this share of 1/h³, stops that.
MISFIT_FLOOR = 1e-8


class StateSampler:
    """Gibbs updates of η and σ² for standardised `data` (time, channel)."""

    def __init__(self, data: Array, *, n_basis: int | None = None, rng: np.random.Generator):
        # A rough start: from a straight line, τ would take very long to grow.
        start = smooth(data, n_basis, PENALTIES[PENALTIES <= 1])
        self.data, self.basis, self.rng = data, start.basis, rng
        self.spline_coefficients = start.coefficients
        self._design = self.basis.design()
        self._fidelity = banded(self._design.T @ self._design)
        rows = self.basis.interior
        # Integrals of b^(k) b^(l)', made symmetric, shape (k, l, band, basis).
        self._products = np.array([[banded(u.T @ v + v.T @ u) / 2 for u in rows] for v in rows])
        self.draw_noise()

    @property
    def regression(self) -> Regression:
        """Eq. 4 on the present states. Each channel has as many values as it has coefficients."""
        dof = np.full(self.data.shape[1], float(self.basis.size))
        regression = ode_regression(self.basis, self.spline_coefficients, dof)
        # The prior misfit is one more row, which no term can explain.
        floor = np.sqrt(MISFIT_FLOOR * self.basis.size / self.basis.breaks[1] ** 3)
        row = [(0, 1), (0, 0), (0, 0)]
        return replace(
            regression,
            response=np.pad(regression.response, row[:2], constant_values=floor),
            own=np.pad(regression.own, row),
            sources=np.pad(regression.sources, row),
        )

    def draw(self, coefficients: Coefficients) -> Regression:
        """Update the states and then the noise, and return the network's new regression."""
        self.draw_states(coefficients)
        self.draw_noise()
        return self.regression

    def draw_noise(self) -> None:
        """Draw each σ_i² from its inverse gamma conditional."""
        misfit = np.square(self.data - self._design @ self.spline_coefficients).sum(axis=0)
        precision = self.rng.gamma(NOISE_SHAPE + len(self.data) / 2, size=len(misfit))
        self.noise_variance: Array = (NOISE_SCALE + misfit / 2) / precision

    def draw_states(self, coefficients: Coefficients) -> None:
        """Draw each η_i in turn from its Gaussian conditional, whose precision is banded.

        Channel i's state enters its samples, its own equation and the equations of its targets.
        """
        eta, rows = self.spline_coefficients, self.basis.interior
        coupling, tau = coefficients.source[:, :, 0], coefficients.variance
        offset, own_level, own_velocity = coefficients.own.T
        # Weights of x, x' and x'' in each channel's own misfit, shape (channel, derivative).
        operator = np.column_stack([-own_level, -own_velocity, np.ones_like(tau)])
        # The misfit of Eq. 4 at the quadrature nodes, shape (node, channel).
        misfit = sum(rows[k] @ eta * operator[:, k] for k in range(3))
        misfit -= rows[0] @ (eta @ coupling.T + offset)
        data_pull = self._design.T @ (self.data - self._design @ eta) / self.noise_variance
        transposed = [matrix.T for matrix in rows]

        for i, weights in enumerate(operator):
            outgoing = coupling[:, i] / tau
            precision = (
                self._fidelity / self.noise_variance[i]
                + np.tensordot(np.outer(weights, weights), self._products) / tau[i]
                + self._products[0, 0] * (outgoing @ coupling[:, i])
            )
            gradient = (
                data_pull[:, i]
                - sum(transposed[k] @ misfit[:, i] * weights[k] for k in range(3)) / tau[i]
                + transposed[0] @ (misfit @ outgoing)
            )
            step = _draw_gaussian(self.rng, precision, gradient)
            eta[:, i] += step
            change = np.column_stack([matrix @ step for matrix in rows])
            misfit[:, i] += change @ weights
            misfit -= np.outer(change[:, 0], coupling[:, i])


def _draw_gaussian(rng: np.random.Generator, precision: Array, gradient: Array) -> Array:
    """A draw from N(P⁻¹ gradient, P⁻¹), for a precision P in lower band form."""
    factor = linalg.cholesky_banded(precision, lower=True)
    whitened, _ = linalg.lapack.dtbtrs(factor, gradient, uplo="L")
    whitened += rng.standard_normal(len(gradient))
    draw: Array = linalg.lapack.dtbtrs(factor, whitened, uplo="L", trans="T")[0]
    return draw

"""The Gibbs sampler exactly as Appendix A prints it, kept to show that it finds no network.

Step A.5 draws τ_i from InvGamma(1/2, R_i / 2), which carries no sample size. Each sweep then
multiplies τ_i by a ratio of chi-squares that is typically above one, until τ_i reaches the scale
of the flat prior and the data no longer count.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit

from dynconn.core.arrays import Array
from dynconn.networks.splines import smooth

P0 = 0.9
XI0 = 1000.0  # the paper says only "a large constant"


def integrals(data: Array) -> Array:
    """For each target i, the integrated products of (x_1, ..., x_d, 1, x_i', x_i'').

    The channels of `data` (time, channel) get mean 0 and norm 1 first (Sec. 4). The shape is
    (d, d + 3, d + 3).
    """
    centred = data - data.mean(axis=0)
    fit = smooth(centred / np.linalg.norm(centred, axis=0))
    state, velocity, acceleration = (rows @ fit.coefficients for rows in fit.basis.quadrature())
    constant = fit.basis.quadrature()[0].sum(axis=1)
    columns = (
        np.column_stack([state, constant, *own])
        for own in zip(velocity.T, acceleration.T, strict=True)
    )
    return np.array([functions.T @ functions for functions in columns])


class PrintedChain:
    """The state (m, gamma, τ) of Appendix A, with μ = 0. Every channel starts on its own."""

    def __init__(self, products: Array, rng: np.random.Generator) -> None:
        self.products, self.rng = products, rng
        self.labels: NDArray[np.intp] = np.arange(len(products))
        self.gamma: NDArray[np.bool_] = rng.random((len(products), len(products))) < P0
        self.tau: Array = products[:, -1, -1].copy()

    def draw_labels(self) -> None:
        """Step A.2: each channel joins one of the others' modules, or a new one."""
        channels = range(len(self.labels))
        for i in channels:
            taken = np.unique(np.delete(self.labels, i))
            options = np.append(taken, np.setdiff1d(channels, taken)[0])
            self.labels[i] = options[-1]
            alone = np.array([self.log_j(j) for j in channels])
            weights = []
            for option in options:
                self.labels[i] = option
                members = np.flatnonzero(self.labels == option).tolist()
                weights.append(sum(self.log_j(j) - alone[j] for j in members))
            self.labels[i] = options[np.argmax(weights + self.rng.gumbel(size=len(options)))]

    def draw_indicators(self) -> None:
        """Step A.3: an indicator between modules follows its prior."""
        together = self.labels[:, None] == self.labels
        self.gamma[~together] = self.rng.random((~together).sum()) < P0
        for i, j in np.argwhere(together):
            self.gamma[i, j] = False
            without = self.log_j(i)
            self.gamma[i, j] = True
            self.gamma[i, j] = self.rng.random() < expit(logit(P0) + self.log_j(i) - without)

    def draw_variances(self) -> None:
        """Steps A.4 and A.5: θ_i, and then τ_i from the misfit R_i that it leaves."""
        for i, products in enumerate(self.products):
            terms, factor, whitened = self._conditional(i)
            theta = np.linalg.solve(factor.T, whitened + self.rng.standard_normal(len(terms)))
            weights = np.zeros(len(products))
            weights[terms], weights[-1] = -theta, 1.0
            self.tau[i] = weights @ products @ weights / 2 / self.rng.gamma(0.5)

    def log_j(self, i: int) -> float:
        """Target i's factor of J (Sec. A.1): -log det(M_i) / 2 + V_i' M_i⁻¹ V_i / 2.

        M_i keeps a row for every source, so an absent one adds log ξ0.
        """
        terms, factor, whitened = self._conditional(i)
        absent = len(self.labels) + 2 - len(terms)
        return float(
            absent * np.log(XI0) - np.log(factor.diagonal()).sum() + whitened @ whitened / 2
        )

    def _conditional(self, i: int) -> tuple[NDArray[np.intp], Array, Array]:
        """Target i's terms, the Cholesky factor C of M_i on them, and C⁻¹ V_i (Eq. 13)."""
        parents = self.gamma[i] & (self.labels == self.labels[i])
        terms = np.concatenate([parents, [True, True]]).nonzero()[0]
        rows = self.products[i, terms] / self.tau[i]
        factor = np.linalg.cholesky(rows[:, terms] + np.eye(len(terms)) / XI0**2)
        return terms, factor, np.linalg.solve(factor, rows[:, -1])


def fit_as_printed(data: Array, sweeps: int, seed: int) -> tuple[Array, Array, Array]:
    """Edge and cluster probabilities (target, source) after a third of the sweeps as burn-in.

    The third result is the median of τ over channels at each sweep.
    """
    chain = PrintedChain(integrals(data), np.random.default_rng(seed))
    together, edges, tau = [], [], []
    for _ in range(sweeps):
        chain.draw_labels()
        chain.draw_indicators()
        tau.append(np.median(chain.tau))
        chain.draw_variances()
        together.append(chain.labels[:, None] == chain.labels)
        edges.append(together[-1] & chain.gamma)
    burn_in = sweeps // 3
    return np.mean(edges[burn_in:], axis=0), np.mean(together[burn_in:], axis=0), np.array(tau)

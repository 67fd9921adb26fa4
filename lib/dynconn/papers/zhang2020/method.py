"""The paper's method, as near to print as it can be made to run.

Its regression, its priors on edges and modules, its single chain and its ranking of edges are kept.
Two things are not: τ gets the sample size that Step A.5 lacks, and the scale of the prior on A is
learnt, since an almost flat one leaves nearly every edge out. `printed` has neither repair.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from dynconn.core.arrays import Array
from dynconn.networks.posterior import STATE_INTERVAL, standardised
from dynconn.networks.sampler.chain import Chain, Prior
from dynconn.networks.sampler.full import StateSampler
from dynconn.networks.splines import spline_regression


class AppendixPrior(Prior):
    """Step A.2 with μ = 0: a new module weighs as much as any other, so all partitions are alike.

    Eq. 9 can also be read as a prior on the labels, which favours many small modules. That is the
    reading of `Prior`.
    """

    def partition_weights(self, n_channels: int) -> tuple[Array, Array]:
        return np.zeros(n_channels + 1), np.zeros(n_channels + 1)


PAPER_PRIOR = AppendixPrior(p0=0.9, mu=0.0, between=0.0, min_slab=4.0)


@dataclass(frozen=True)
class PaperFit:
    """Posterior means for standardised channels, with time in samples."""

    edge_probability: Array
    cluster_probability: Array
    coupling: Array
    """A (target, source), with its diagonal."""
    own: Array
    """D, A_ii and, in a second-order model, G (channel, term)."""

    @property
    def score(self) -> Array:
        """The product of the two probabilities, by which Sec. 4 ranks edges."""
        return self.cluster_probability * self.edge_probability


def fit_paper(
    data: Array,
    sweeps: int,
    seed: int,
    *,
    method: Literal["smoothing", "full", "first_order"] = "smoothing",
    n_basis: int | None = None,
    prior: Prior = PAPER_PRIOR,
) -> PaperFit:
    """One chain on `data` (time, channel), whose first quarter is burn-in."""
    standard = standardised(data)
    regression = spline_regression(standard, n_basis=n_basis, first_order=method == "first_order")
    chain = Chain(regression, prior, seed)
    states = StateSampler(standard, n_basis=n_basis, rng=chain.rng) if method == "full" else None
    if states:
        chain.set_regression(states.regression)
    burn_in = sweeps // 4
    for sweep in range(sweeps):
        chain.advance(1, record=sweep >= burn_in)
        if states and sweep % STATE_INTERVAL == 0:
            chain.set_regression(states.draw(chain.draw_coefficients()))
    edge, together, source = (
        total / (sweeps - burn_in)
        for total in (chain.totals.edge, chain.totals.together, chain.totals.coefficient)
    )
    own = chain.products.own_coefficients(source)
    return PaperFit(edge, together + np.eye(len(edge)), source + np.diag(own[:, 1]), own)


def coupling_error(fit: PaperFit, data: Array, truth: Array) -> float:
    """Sec. 4's mean squared error of A, once the fit is back in the units of `data`."""
    scale = data.std(axis=0)
    return float(np.square(fit.coupling * scale[:, None] / scale - truth).mean())

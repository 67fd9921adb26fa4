"""Run several chains on one of the four regressions, and pool them."""

from dataclasses import dataclass
from numbers import Integral
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dynconn.core.arrays import Array
from dynconn.core.errors import InputError
from dynconn.core.progress import track
from dynconn.core.seeds import derive_seed
from dynconn.data.quality import is_flat
from dynconn.networks.sampler.chain import Chain, Prior, by_kind
from dynconn.networks.sampler.regressions import (
    MIN_ORDER,
    Coefficients,
    innovation_regression,
    select_memory,
    select_own_order,
)

METHODS = ("innovation", "smoothing", "full", "first_order")
SWEEPS, CHAINS = 700, 4
MIN_SWEEPS = 12
FIRST_POWER = 0.5  # of the likelihood, at the start of burn-in
MIN_SAMPLES = 30
MAX_CHANNELS = 400
MAX_VALUES = 20_000_000  # samples times channels
STATE_INTERVAL = 10  # sweeps between the draws of the states in `full`
KEPT_DRAWS = 60  # of the coefficients, over all chains


@dataclass(frozen=True)
class Posterior:
    """Posterior means, for standardised channels and with time in samples.

    Pairs are (target, source). `edge_evidence` is the mean log Bayes factor of an edge given its
    target's other parents, and `within_probability` that of an edge *and* a shared module.
    """

    edge_probability: Array
    edge_evidence: Array
    cluster_probability: Array
    within_probability: Array
    mean: Coefficients
    draws: list[Coefficients]
    chain_probability: Array  # (chain, target, source): each chain's own edge probabilities
    chain_together: Array  # likewise, of sharing a module
    trace: Array  # (chain, sweep, quantity), after burn-in
    terms: tuple[str, ...]
    kinds: tuple[str, ...]
    order: int  # own lags; 0 for the spline methods
    memory: float  # of the measurement noise; 0 for the spline methods
    doubt: str | None  # why the regression does not suit the data

    @property
    def coefficient(self) -> Array:
        """The weight of each source's level."""
        return self.mean.source[:, :, 0]


def fit_arrays(
    data: ArrayLike,
    *,
    method: str = "innovation",
    sweeps: int = SWEEPS,
    chains: int = CHAINS,
    seed: int = 0,
    order: int | None = None,
    n_basis: int | None = None,
    p0: float | None = None,
    mu: float | None = None,
    between: float | None = None,
    min_slab: float | None = None,
    progress: bool = False,
) -> Posterior:
    """`fit_network` for finite `data` (time, channel), without labels or a convergence check."""
    prior = Prior(p0, mu, between, min_slab)
    _check_settings(method, sweeps, chains, order, n_basis)
    standard = standardised(data)
    if method == "innovation":
        # Alone, a channel asks for further lags in place of its parents. On short data they cost
        # more power than they give, so above four there is at most one to 50 samples.
        order = order or min(select_own_order(standard), max(len(standard) // 50, 4))
        if len(standard) < 3 * order + 10:
            raise InputError(
                f"{order} own lags need at least {3 * order + 10} samples, and there are "
                f"{len(standard)}. Lower `order` or give a longer recording."
            )
        memory = select_memory(standard, order)
        regression, doubt = innovation_regression(standard, order, memory), None
    else:
        from dynconn.networks.splines import doubt_splines, spline_regression

        memory, first_order = 0.0, method == "first_order"
        regression = spline_regression(standard, n_basis=n_basis, first_order=first_order)
        doubt = doubt_splines(standard, n_basis)

    states = (standard, n_basis) if method == "full" else None
    n_draws = -(-KEPT_DRAWS // chains)
    runs = [
        _run_chain(Chain(regression, prior, derive_seed(seed, "chain", n)), sweeps, n_draws, states)
        for n in track(range(chains), "chains", show=progress)
    ]
    by_chain, means, draws, traces = zip(*runs, strict=True)
    edge, within, evidence, together = np.stack(by_chain, axis=1)
    shared = together.mean(axis=0)
    return Posterior(
        edge_probability=edge.mean(axis=0),
        edge_evidence=evidence.mean(axis=0),
        cluster_probability=(shared + shared.T) / 2 + np.eye(len(shared)),
        within_probability=within.mean(axis=0),
        mean=Coefficients(*(np.mean(each, axis=0) for each in zip(*means, strict=True))),
        draws=[draw for each in draws for draw in each],
        chain_probability=edge,
        chain_together=together,
        trace=np.array(traces),
        terms=regression.terms,
        kinds=regression.kinds,
        order=order or 0,
        memory=memory,
        doubt=doubt,
    )


def check_size(n_times: int, n_channels: int, source: str = "The recording") -> None:
    """Refuse a recording that is too small or too large, before anything is allocated."""
    if n_channels < 2 or n_times < MIN_SAMPLES:
        raise InputError(
            f"{source} has {n_times} samples of {n_channels} varying channel(s), and a network "
            f"needs at least {MIN_SAMPLES} samples of 2. Give a longer span or more channels."
        )
    if n_channels > MAX_CHANNELS:
        raise InputError(
            f"{source} has {n_channels:,} channels, and the limit is {MAX_CHANNELS}. A fit would "
            f"need up to {32e-9 * n_channels**3:,.1f} GB and over {5e-6 * n_channels**2:,.0f} "
            "minutes. Choose fewer channels, or transpose an array that is (channel, time)."
        )
    if n_times * n_channels > MAX_VALUES:
        raise InputError(
            f"{source} has {n_times:,} samples of {n_channels} channels, and the limit is "
            f"{MAX_VALUES:,} values. A fit would need about {2e-7 * n_times * n_channels:,.0f} GB. "
            "Resample it, or fit shorter segments."
        )


class _ChainSummary(NamedTuple):
    pairs: Array  # (4, target, source): the first four means of `Totals`
    mean: Coefficients
    draws: list[Coefficients]
    trace: Array


def _run_chain(
    chain: Chain, sweeps: int, n_draws: int, states: tuple[Array, int | None] | None
) -> _ChainSummary:
    """Run a chain. With `states` (data, L) it samples the states too.

    The first quarter is burn-in, in which the likelihood is raised to its full power gradually.
    Modules then form round the strongest edges, rather than freezing where they started.
    """
    if states:
        from dynconn.networks.sampler.full import StateSampler

        state_sampler = StateSampler(states[0], n_basis=states[1], rng=chain.rng)
        chain.set_regression(state_sampler.regression)
    burn_in = sweeps // 4
    draw_at = set(np.linspace(sweeps - 1, burn_in, n_draws, dtype=int).tolist())
    draws, means = [], []
    for sweep in range(sweeps):
        if sweep < burn_in:
            chain.temper(np.interp(sweep + 1, [0, 0.8 * burn_in], [FIRST_POWER, 1.0]))
        chain.advance(1, record=sweep >= burn_in)
        if states and sweep % STATE_INTERVAL == 0:
            chain.temper(1.0)
            chain.set_regression(state_sampler.draw(chain.draw_coefficients()))
        if sweep in draw_at:
            draws.append(chain.draw_coefficients())
            means.append(chain.products)

    *pairs, source = (total / len(chain.trace) for total in chain.totals)
    own = np.mean([products.own_coefficients(source) for products in means], axis=0)
    variance = np.mean([draw.variance for draw in draws], axis=0)
    mean = Coefficients(own, by_kind(source), variance)
    return _ChainSummary(np.array(pairs), mean, draws, np.array(chain.trace))


def standardised(data: ArrayLike) -> Array:
    """`data` (time, channel) with each channel at mean 0 and variance 1."""
    if np.ndim(data) != 2:
        raise InputError(f"The data must be (time, channel), not of shape {np.shape(data)}.")
    check_size(*np.shape(data))
    values = np.ascontiguousarray(data, dtype=np.float64)
    unusable = np.flatnonzero(~np.isfinite(values).all(axis=0) | is_flat(values))
    if len(unusable):
        raise InputError(
            f"Columns {unusable.tolist()} of the data are constant or have gaps. Leave them out."
        )
    return np.asarray((values - values.mean(axis=0)) / values.std(axis=0))


def _check_settings(
    method: str, sweeps: int, chains: int, order: int | None, n_basis: int | None
) -> None:
    if method not in METHODS:
        raise InputError(f"There is no method {method!r}. Choose from {', '.join(METHODS)}.")
    unused, given = ("n_basis", n_basis) if method == "innovation" else ("order", order)
    if given is not None:
        raise InputError(f"`{unused}` does not apply to the method {method!r}. Leave it out.")
    counts = {"sweeps": (sweeps, MIN_SWEEPS), "chains": (chains, 1)}
    counts |= {} if order is None else {"order": (order, MIN_ORDER)}
    counts |= {} if n_basis is None else {"n_basis": (n_basis, 5)}
    for name, (value, least) in counts.items():
        if not isinstance(value, Integral) or value < least:
            raise InputError(f"`{name}` is {value!r}. Give a whole number of at least {least}.")

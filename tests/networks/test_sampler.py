"""The sampler against exact enumeration of its posterior, and against direct solves."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from dynconn.core.errors import InputError
from dynconn.networks.sampler import gibbs, moves, partition
from dynconn.networks.sampler.chain import Chain, Prior, by_kind
from dynconn.networks.sampler.regressions import Regression
from dynconn.networks.sampler.swept import rebuild, set_form, update_factors

KINDS = ("level", "velocity")


def regression_of(n_channels, n_kinds=2, n_samples=40, independence=0.6, strength=0.55, seed=0):
    """Correlated sources with middling effects, so that edges compete and none is certain."""
    rng = np.random.default_rng(seed)
    sources = independence * rng.normal(size=(n_samples, n_channels, n_kinds))
    sources += rng.normal(size=(n_samples, 1, 1))
    response = rng.normal(size=(n_samples, n_channels))
    response[:, 0] += strength * sources[:, 1, 0]
    response[:, 1] += strength * sources[:, 2, -1]
    response[:, -1] += strength / 2 * sources[:, 0, 0]
    own = np.stack([np.ones_like(response), rng.normal(size=response.shape)], axis=-1)
    n_effective = n_samples - 2.0 - np.arange(n_channels)
    return Regression(response, own, sources, n_effective, ("constant", "own"), KINDS[:n_kinds])


def design(regression, target, forms):
    """The target's response and its parents' unit columns, with the own terms projected out."""
    own = regression.own[:, target]
    residual = np.eye(len(own)) - own @ np.linalg.pinv(own)
    chosen = np.array(forms)[:, None] >> np.arange(len(regression.kinds)) & 1 > 0
    columns = residual @ regression.sources[:, chosen]
    return residual @ regression.response[:, target], columns / np.linalg.norm(columns, axis=0)


def log_likelihood(regression, target, forms, slab):
    """The multivariate t density that is left when coefficients and variance are integrated out."""
    response, columns = design(regression, target, forms)
    covariance = np.eye(len(response)) + slab * columns @ columns.T
    misfit = response @ np.linalg.solve(covariance, response)
    return -(np.linalg.slogdet(covariance)[1] + regression.n_effective[target] * np.log(misfit)) / 2


def partitions(n_channels, mu):
    """Every partition as a same-module matrix, with its prior weight."""
    found = {}
    for labels in map(np.array, itertools.product(range(n_channels), repeat=n_channels)):
        same, sizes = labels[:, None] == labels, np.unique(labels, return_counts=True)[1]
        if mu is None:
            weight = math.prod(math.factorial(size - 1) for size in sizes)
        else:  # summed over labellings, as in Eq. 9
            weight = found.get(same.tobytes(), (same, 0))[1] + math.exp(-mu * same.sum())
        found[same.tobytes()] = same, weight
    return list(found.values())


def enumerate_posterior(regression, modules, priors, slabs):
    """Exact edge and module probabilities, and the mean of log g.

    `priors` has rows (weight, between, within, *form shares), and `slabs` rows (weight, g).
    """
    n_channels, n_forms = regression.response.shape[1], 2 ** len(regression.kinds)
    priors, slabs = np.array(priors), np.array(slabs)
    others = np.array(list(itertools.product(range(n_forms), repeat=n_channels - 1)))
    parents = [np.insert(others, target, 0, axis=1) for target in range(n_channels)]
    likelihood = np.array(
        [
            [[log_likelihood(regression, target, row, g) for g in slabs[:, 1]] for row in forms]
            for target, forms in enumerate(parents)
        ]
    )
    likelihood = np.exp(likelihood - likelihood.max(axis=(1, 2), keepdims=True))
    share = np.column_stack([np.zeros(len(priors)), priors[:, 3:]])[:, others]
    edge, together, by_slab = np.zeros((n_channels, n_channels)), 0.0, 0.0
    for same, weight in modules:
        marginal, with_edge = [], []
        for target, forms in enumerate(parents):
            density = priors[:, 1 + np.delete(same[target], target)][:, None]
            prior = np.where(others > 0, density * share, 1 - density).prod(axis=-1)
            marginal.append(prior @ likelihood[target])
            with_edge.append([prior * has @ likelihood[target] for has in forms.T > 0])
        joint = weight * np.outer(priors[:, 0], slabs[:, 0]) * np.prod(marginal, axis=0)
        edge += (np.array(with_edge) / np.array(marginal)[:, None] * joint).sum(axis=(2, 3))
        together, by_slab = together + same * joint.sum(), by_slab + joint.sum(axis=0)
    total = by_slab.sum()
    return edge / total, together / total, by_slab @ np.log(slabs[:, 1]) / total


def fixed_chain(regression, prior):
    """A chain, and its present hyperparameters in the form that `enumerate_posterior` takes."""
    chain = Chain(regression, prior, seed=1)
    if len(regression.kinds) == 2:
        chain.modules.form_share[1:] = 0.5, 0.3, 0.2
    priors = [(1.0, prior.between, prior.p0, *chain.modules.form_share[1:])]
    return chain, priors, [(1.0, chain.slab)]


@pytest.mark.parametrize("move", [moves.move_channels, moves.split_or_merge])
@pytest.mark.parametrize(
    ("n_channels", "n_kinds", "prior"),
    [
        (3, 2, Prior(p0=0.7, between=0.1)),
        (4, 2, Prior(p0=0.8, between=0.05)),
        (3, 1, Prior(p0=0.9, mu=0.2, between=0.0)),
        (4, 1, Prior(p0=0.9, mu=0.0, between=0.0)),
    ],
)
def test_each_move_of_the_partition_alone_samples_the_posterior(move, n_channels, n_kinds, prior):
    # Alone, a move redraws edges only when modules change, so none may be too firmly held.
    regression = regression_of(n_channels, n_kinds, strength=0.55 if prior.between else 0.35)
    chain, priors, slabs = fixed_chain(regression, prior)
    n_steps = 60_000
    forms = np.empty((n_steps, n_channels, n_channels), np.int8)
    labels = np.empty((n_steps, n_channels), np.int8)
    for step in range(n_steps):
        move(chain.swept, chain.modules, chain.rng)
        forms[step], labels[step] = chain.swept.form, chain.modules.labels
    modules = partitions(n_channels, prior.mu)
    edge, together, _ = enumerate_posterior(regression, modules, priors, slabs)
    np.testing.assert_allclose((forms > 0).mean(axis=0), edge, atol=0.02)
    np.testing.assert_allclose((labels[:, None] == labels[..., None]).mean(0), together, atol=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("move", [moves.move_channels, moves.split_or_merge])
def test_rhythms_weigh_partitions_by_their_gaussian_density(move):
    rhythm = stats.zscore([0.0, 1.9, 0.2, 2.0])
    regression = replace(regression_of(4, 1), rhythm=rhythm)
    chain, priors, slabs = fixed_chain(regression, Prior(p0=0.7, between=0.1))
    labels = np.empty((30_000, 4), np.int8)
    for step in range(len(labels)):
        move(chain.swept, chain.modules, chain.rng)
        partition.draw_likeness(chain.modules, chain.rng)
        labels[step] = chain.modules.labels
    grid = partition.MAX_LIKENESS * (np.arange(30) + 0.5) / 30

    def density(same):
        covariances = (r * same + (1 - r) * np.eye(4) for r in grid)
        return sum(stats.multivariate_normal.pdf(rhythm, cov=cov) for cov in covariances)

    plain = partitions(4, None)
    weighed = [(same, weight * density(same)) for same, weight in plain]
    without, together = (
        enumerate_posterior(regression, m, priors, slabs)[1] for m in (plain, weighed)
    )
    assert np.abs(together - without).max() > 4 * 0.02
    np.testing.assert_allclose((labels[:, None] == labels[..., None]).mean(0), together, atol=0.02)


@pytest.mark.parametrize("n_channels", [3, 4])
def test_the_edge_scan_samples_the_posterior_given_the_partition(n_channels):
    regression = regression_of(n_channels)
    chain, priors, slabs = fixed_chain(regression, Prior(p0=0.7, between=0.1))
    chain.modules.labels[:] = labels = np.arange(n_channels) // 2
    for _ in range(10_000):
        gibbs.draw_edges(chain.swept, chain.modules, chain.totals, True, chain.rng)
    edge, *_ = enumerate_posterior(regression, [(labels[:, None] == labels, 1.0)], priors, slabs)
    np.testing.assert_allclose(chain.totals.edge / 10_000, edge, atol=0.015)


@pytest.mark.slow
@pytest.mark.parametrize(("n_channels", "n_kinds"), [(3, 2), (4, 1)])
def test_the_whole_chain_samples_the_posterior_with_every_prior_learnt(n_channels, n_kinds):
    regression = regression_of(n_channels, n_kinds, strength=0.9)
    nodes, weights = np.polynomial.legendre.leggauss(10)
    unit = list(zip((nodes + 1) / 2, weights, strict=True))
    square = [(u, v, a * b * u) for (u, a), (v, b) in itertools.product(unit, unit)]
    shares = [(w, 1 - u, u * v, u * (1 - v)) for u, v, w in square] if n_kinds == 2 else [(1, 1)]
    densities = [
        (w * stats.beta.pdf(u, 2, 2) * stats.beta.pdf(u * v, 1, 9), u * v, u) for u, v, w in square
    ]
    priors = [(w * s[0], q, p, *s[1:]) for w, q, p in densities for s in shares]
    least = 2 * math.sqrt(regression.n_effective.mean())
    slabs = [(stats.halfnorm.pdf(step), least * math.exp(step)) for step in np.arange(0.1, 5, 0.2)]
    modules = partitions(n_channels, None)
    edge, together, log_slab = enumerate_posterior(regression, modules, priors, slabs)

    chain, n_sweeps = Chain(regression, seed=2), 20_000
    chain.advance(n_sweeps, record=True)
    np.testing.assert_allclose(chain.totals.edge / n_sweeps, edge, atol=0.015)
    sampled = chain.totals.together / n_sweeps + np.eye(n_channels)
    np.testing.assert_allclose(sampled, together, atol=0.02)
    assert np.log(np.array(chain.trace)[:, -1]).mean() == pytest.approx(log_slab, abs=0.06)


@pytest.mark.parametrize("n_kinds", [1, 2])
@pytest.mark.parametrize("independence", [1.0, 1e-6])
def test_swept_matrices_match_a_direct_solve_after_a_long_run(n_kinds, independence):
    regression = regression_of(12, n_kinds, 60, independence)
    chain, *_ = fixed_chain(regression, Prior(p0=0.7, between=0.3))
    swept = chain.swept
    for _ in range(2000):  # with no draw of g, so the matrices are never swept afresh
        gibbs.draw_edges(swept, chain.modules, chain.totals, False, chain.rng)
        moves.move_channels(swept, chain.modules, chain.rng)
        moves.split_or_merge(swept, chain.modules, chain.rng)
    assert np.count_nonzero(swept.form) > 10
    for target, source in itertools.permutations(range(12), 2):
        if not swept.current[target, source]:
            update_factors(swept, target, source)
        forms, direct = swept.form[target].copy(), []
        for forms[source] in range(2**n_kinds):
            direct.append(log_likelihood(regression, target, forms, chain.slab))
        held = np.log(swept.factors[target, source, 1 : 2**n_kinds])
        np.testing.assert_allclose(held, np.subtract(direct[1:], direct[0]), atol=1e-7)
    response = swept.response.copy()
    rebuild(swept)
    np.testing.assert_allclose(response, swept.response, atol=1e-7)


def test_overwhelming_evidence_does_not_overflow():
    regression = regression_of(3, 1, n_samples=900, strength=10.0)
    chain, *_ = fixed_chain(regression, Prior(p0=0.5, between=0.0))
    factor, excess = gibbs.bayes_factor(chain.swept, chain.modules, 0, 1)
    with_it, without = (log_likelihood(regression, 0, [0, f, 0], chain.slab) for f in (1, 0))
    assert with_it - without > 1000
    assert math.log(factor) + excess == pytest.approx(with_it - without)


def test_coefficients_are_drawn_from_their_conjugate_posterior():
    regression = regression_of(3)
    chain = Chain(regression)
    set_form(chain.swept, 0, 1, 3)
    set_form(chain.swept, 0, 2, 1)
    draws = [chain.draw_coefficients() for _ in range(4000)]
    chosen = np.array([[0, 0], [1, 1], [1, 0]], bool)
    drawn = np.array([np.r_[draw.own[0], draw.source[0][chosen]] for draw in draws])

    columns = np.column_stack([regression.own[:, 0], regression.sources[:, chosen]])
    ridge = np.r_[0, 0, by_kind(chain.swept.ridge)[0][chosen]]
    inverse, response = (
        np.linalg.inv(columns.T @ columns + np.diag(ridge)),
        regression.response[:, 0],
    )
    mean = inverse @ columns.T @ response
    variance = response @ (response - columns @ mean) / (regression.n_effective[0] - 2)
    assert np.mean([draw.variance[0] for draw in draws]) == pytest.approx(variance, rel=0.02)
    whitened = np.linalg.solve(np.linalg.cholesky(variance * inverse), (drawn - mean).T)
    np.testing.assert_allclose(whitened.mean(axis=1), 0, atol=0.06)
    np.testing.assert_allclose(np.cov(whitened), np.eye(5), atol=0.08)
    assert not draws[0].source[0][~chosen].any()


def test_new_states_keep_the_edges_and_the_scale_of_the_slab():
    regression = regression_of(4)
    chain = Chain(regression)
    chain.advance(30)
    forms, ridge = chain.swept.form.copy(), chain.swept.ridge.copy()
    rss = chain.swept.response[:, -1].copy()
    chain.set_regression(replace(regression, response=3 * regression.response))
    assert (chain.swept.form == forms).all() and (chain.swept.ridge == ridge).all()
    np.testing.assert_allclose(chain.swept.response[:, -1], 9 * rss)
    squared_norms = ridge * chain.slab
    chain.set_regression(replace(regression, sources=2 * regression.sources))
    chain.draw_slab()
    np.testing.assert_allclose(chain.swept.ridge * chain.slab, squared_norms)


def test_chains_start_scattered():
    regression = regression_of(30)
    counts = [len(set(Chain(regression, seed=seed).modules.labels)) for seed in range(20)]
    assert min(counts) <= 2 and max(counts) >= 12


@pytest.mark.parametrize(
    "settings", [{"p0": 1.0}, {"p0": 0.0}, {"mu": -1.0}, {"p0": 0.2, "between": 0.3}]
)
def test_impossible_priors_are_refused(settings):
    with pytest.raises(InputError, match=list(settings)[-1]):
        Prior(**settings)

"""The printed sampler is a correct sampler given τ, so its failure lies in the printed step A.5."""

from itertools import product

import numpy as np
from scipy import linalg
from scipy.special import softmax

from dynconn.networks.simulate import driven_oscillators
from dynconn.papers.zhang2020 import printed
from dynconn.papers.zhang2020.printed import P0, PrintedChain, fit_as_printed, integrals

PARTITIONS = [(0, 0, 0), (0, 0, 1), (0, 1, 0), (0, 1, 1), (0, 1, 2)]


def recording(size):
    return driven_oscillators(300, sizes=(size,), frequencies=(10,), density=0.6).recording.values


def log_j(products, tau, parents):
    """One factor of J, with the zero rows for absent sources that Appendix A.1 writes."""
    keep = np.r_[parents, 1, 1]
    m = products[:-1, :-1] * np.outer(keep, keep) / tau + np.eye(len(keep)) / printed.XI0**2
    v = products[:-1, -1] * keep / tau
    return -np.linalg.slogdet(m)[1] / 2 + v @ linalg.solve(m, v) / 2


def test_given_tau_it_matches_enumeration(monkeypatch):
    monkeypatch.setattr(printed, "XI0", 0.1)  # so that no probability is near 0 or 1
    chain = PrintedChain(integrals(recording(3)), np.random.default_rng(0))
    chain.tau = np.array([7e-6, 3e-6, 1e-5])
    indicators = np.array(list(product([0, 1], repeat=3)))
    log_prior = np.log(np.where(indicators, P0, 1 - P0)).sum(axis=1)
    weights, edges = [], []
    for labels in map(np.array, PARTITIONS):
        parents = (labels[:, None] == labels)[:, None] * indicators  # (target, set, source)
        terms = log_prior + [
            [log_j(chain.products[i], chain.tau[i], row) for row in parents[i]] for i in range(3)
        ]
        weights.append(np.logaddexp.reduce(terms, axis=1).sum())
        edges.append(np.einsum("is,isj->ij", softmax(terms, axis=1), parents))
    exact = np.tensordot(softmax(weights), edges, axes=1)

    draws = []
    for _ in range(2500):
        chain.draw_labels()
        chain.draw_indicators()
        draws.append(chain.gamma & (chain.labels[:, None] == chain.labels))
    assert np.ptp(exact[~np.eye(3, dtype=bool)]) > 0.1  # the data count
    np.testing.assert_allclose(np.mean(draws, axis=0), exact, atol=0.04)


def test_tau_runs_away_to_the_scale_of_the_prior():
    *_, tau = fit_as_printed(recording(6), sweeps=60, seed=0)
    assert tau[0] < 1
    assert np.median(tau[40:]) > printed.XI0**2

"""The paper's method, against enumeration and a planted equation."""

import numpy as np
import pytest

from dynconn.networks.simulate import ring_down
from dynconn.papers.zhang2020 import method
from dynconn.papers.zhang2020.method import coupling_error, fit_paper


def test_without_data_every_partition_is_as_likely_as_any_other(monkeypatch):
    class Uninformed(method.Chain):
        def advance(self, sweeps, record):
            self.temper(0.01)
            super().advance(sweeps, record)

    monkeypatch.setattr(method, "Chain", Uninformed)
    data = np.random.default_rng(0).standard_normal((200, 3)).cumsum(axis=0)
    prior = method.AppendixPrior(p0=1e-6, mu=0.0, between=0.0)
    together = fit_paper(data, 4000, 0, prior=prior).cluster_probability
    # A pair shares a module in 2 of the 5 partitions of three channels; with labels, in 1 of 3.
    assert together[np.triu_indices(3, 1)].mean() == pytest.approx(2 / 5, abs=0.025)


def test_a_planted_equation_is_recovered_in_the_datas_units():
    coupling = np.array([[-0.04, 0.0], [0.3, -0.09]])
    data = ring_down(coupling, np.array([-0.005, -0.01]), 300)
    data += 1e-4 * np.random.default_rng(0).standard_normal(data.shape)
    fit = fit_paper(data, 200, 0)
    assert fit.score[1, 0] > 0.99
    assert coupling_error(fit, data, coupling) < 0.01 * np.square(coupling).mean()

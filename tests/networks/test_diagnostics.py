import numpy as np
import pytest
from scipy.signal import lfilter

from dynconn.networks.sampler.chain import QUANTITIES
from dynconn.networks.sampler.diagnostics import diagnose, doubt, has_converged


def noise(n_chains, n_sweeps=500):
    return np.random.default_rng(0).normal(size=(n_chains, n_sweeps, len(QUANTITIES)))


def test_effective_size_is_that_of_an_autoregression():
    diagnostics = diagnose(lfilter([1.0], [1.0, -0.8], noise(4, 5000), axis=1))
    np.testing.assert_allclose(diagnostics.ess, 20_000 * 0.2 / 1.8, rtol=0.2)
    assert doubt(diagnostics) is None


def test_a_constant_quantity_has_converged_unless_the_chains_differ():
    trace = noise(4)
    trace[..., QUANTITIES.index("modules")] = 3
    assert doubt(diagnose(trace)) is None
    trace[0, :, QUANTITIES.index("modules")] = 4
    assert "(modules;" in doubt(diagnose(trace))


def test_a_single_chain_is_caught_drifting():
    assert doubt(diagnose(noise(1))) is None
    assert "not converged" in doubt(diagnose(noise(1) + np.linspace(0, 4, 500)[:, None]))


def test_slow_modules_are_a_doubt_only_if_the_edges_differ_too():
    rng, trace = np.random.default_rng(0), noise(4)
    trace[0, :, QUANTITIES.index("pairs within modules")] += 5
    shared, own = rng.normal(size=(30, 30)), rng.normal(size=(4, 30, 30))
    settled, unsettled = (diagnose(trace, shared + size * own, own) for size in (0.3, 0.7))
    assert not has_converged(settled) and settled.module_agreement < 0.2
    assert doubt(settled) is None
    assert "correlate at only 0.8" in doubt(unsettled)


def test_agreement_predicts_the_correlation_between_seeds():
    rng = np.random.default_rng(0)
    first, second = rng.normal(size=(60, 60)) + rng.normal(size=(2, 4, 60, 60))
    measured = np.corrcoef(first.mean(axis=0).ravel(), second.mean(axis=0).ravel())[0, 1]
    assert diagnose(noise(4), first).edge_agreement == pytest.approx(measured, abs=0.02)

import numpy as np
import pytest
from scipy.signal import lfilter

from dynconn.networks.sampler.regressions import (
    Products,
    innovation_regression,
    select_memory,
    select_own_order,
    shared_volatility,
)


@pytest.mark.parametrize("lags", [(0.5, -0.3), (0.5, -0.3, 0.0, 0.0, 0.3)])
def test_bic_finds_the_own_order(lags):
    noise = np.random.default_rng(0).normal(size=(600, 6))
    assert select_own_order(lfilter([1.0], np.r_[1, -np.array(lags)], noise, axis=0)) == len(lags)


@pytest.mark.parametrize("memory", [0.0, 0.3, 0.6])
def test_the_noises_memory_is_found_and_undone(memory):
    noise = np.random.default_rng(0).normal(size=(1500, 6))
    data = 3 + lfilter(np.poly([memory, memory]), [1, -1.7, 0.9], noise, axis=0)
    assert select_memory(data, 2) == memory
    regression = innovation_regression(data, 2, memory)
    fitted = np.linalg.lstsq(regression.own[:, 0], regression.response[:, 0])[0]
    np.testing.assert_allclose(fitted, [3 * (1 - 1.7 + 0.9), 1.7, -0.9], atol=0.05)


def test_terms_lie_at_their_lags():
    data = np.random.default_rng(0).normal(size=(50, 3))
    regression = innovation_regression(data, 3)
    weight = regression.own[..., 0]
    np.testing.assert_allclose(regression.response / weight, data[3:])
    np.testing.assert_allclose(regression.own[..., 3] / weight, data[:-3])
    np.testing.assert_allclose(regression.sources[..., 0] / weight, data[2:-1])
    np.testing.assert_allclose(regression.sources[..., 1] / weight, data[2:-1] - data[1:-2])


def test_volatility_follows_a_shared_burst_but_not_private_spikes():
    rng = np.random.default_rng(0)
    swell = np.where(np.arange(1000) < 100, 4.0, 1.0)
    found = shared_volatility(swell[:, None] * rng.normal(size=(1000, 40)))
    assert found[:100].mean() / found[100:].mean() == pytest.approx(4, rel=0.15)
    assert shared_volatility(rng.standard_t(3, size=(1000, 40))).std() < 0.03
    assert shared_volatility(rng.normal(size=(1000, 2))).std() < 0.05


def test_products_give_each_targets_projected_gram_matrix():
    regression = innovation_regression(np.random.default_rng(0).normal(size=(60, 3)), 2)
    products = Products.of(regression)
    columns = np.hstack([regression.sources[..., 0], regression.sources[..., 1]])
    both, own = np.column_stack([columns, regression.response[:, 1]]), regression.own[:, 1]
    both -= own @ np.linalg.lstsq(own, both)[0]
    gram = products.gram - products.overlap[1].T @ products.overlap[1]
    np.testing.assert_allclose(gram, (both.T @ both)[:-1, :-1], atol=1e-10)
    np.testing.assert_allclose(products.response[1], both[:, -1] @ both, atol=1e-10)

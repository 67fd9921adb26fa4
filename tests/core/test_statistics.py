import numpy as np
import pytest
from scipy.stats import false_discovery_control
from sklearn.metrics import roc_auc_score

from dynconn.core.statistics import auc, q_values


@pytest.mark.parametrize("seed", range(5))
def test_q_values_agree_with_scipy_even_from_the_smallest_alone(seed):
    p = np.random.default_rng(seed).uniform(size=300) ** 4
    expected = false_discovery_control(p)
    np.testing.assert_allclose(q_values(np.r_[p, np.nan]), np.r_[expected, np.nan])
    small = p <= 0.05
    found = expected[small] <= 0.05
    np.testing.assert_allclose(q_values(p[small], len(p))[found], expected[small][found])


@pytest.mark.parametrize("seed", range(5))
def test_auc_agrees_with_scikit_learn_on_tied_scores(seed):
    rng = np.random.default_rng(seed)
    truth = rng.random(200) < 0.3
    scores = rng.integers(4, size=200) + truth
    assert auc(scores, truth) == pytest.approx(roc_auc_score(truth, scores))


def test_auc_of_one_class_is_undefined():
    assert np.isnan(auc([1, 2], [True, True]))

"""The baselines against one least-squares fit for each pair."""

from itertools import permutations

import numpy as np
import pytest

from dynconn.core.errors import InputError
from dynconn.networks import baselines
from dynconn.networks.simulate import driven_oscillators

DATA = driven_oscillators(200, sizes=(4,), frequencies=(10,), density=0.5).recording.values
SCORES = [
    baselines.correlation,
    baselines.partial_correlation,
    baselines.pairwise_granger,
    baselines.conditional_granger,
]


def residual(response, regressors):
    design = np.column_stack([np.ones(len(response)), regressors])
    return response - design @ np.linalg.lstsq(design, response)[0]


def granger(target, source, given):
    def variance(channels):
        past = np.hstack([DATA[1:-1, channels], DATA[:-2, channels]])
        return residual(DATA[2:, target], past).var()

    return np.log(variance(given) / variance([*given, source]))


@pytest.mark.parametrize(("target", "source"), list(permutations(range(4), 2))[::3])
def test_scores_match_their_definitions(target, source):
    others = [channel for channel in range(4) if channel not in (target, source)]
    rest = [residual(DATA[:, channel], DATA[:, others]) for channel in (target, source)]
    expected = [
        abs(np.corrcoef(DATA[:, target], DATA[:, source])[0, 1]),
        abs(np.corrcoef(rest)[0, 1]),
        granger(target, source, [target]),
        granger(target, source, [target, *others]),
    ]
    np.testing.assert_allclose([score(DATA)[target, source] for score in SCORES], expected)


@pytest.mark.parametrize("score", SCORES)
def test_units_offsets_and_channel_order_change_nothing(score):
    order = [2, 0, 3, 1]
    changed = ((DATA + 5) * [1e-13, 1e6, 1, -3])[:, order]
    np.testing.assert_allclose(score(changed), score(DATA)[np.ix_(order, order)], atol=1e-8)


def test_too_few_samples_are_refused():
    with pytest.raises(InputError, match="more than 11 samples"):
        baselines.conditional_granger(DATA[:11])

import numpy as np
import pytest

from dynconn.networks.edges.surrogates import (
    connected_modules,
    draw_surrogate,
    select_by_probability,
    source_rows,
)


@pytest.mark.parametrize(
    ("n_times", "rule", "least"),
    [(100, "rotation", 12), (2000, "rotation", 50), (2200, "distant", 1001)],
)
def test_sources_come_from_far_enough(n_times, rule, least):
    rows, used = source_rows(n_times, slice(0, 100), 40, np.random.default_rng(0))
    distance = np.abs(rows - np.arange(100))
    distance = np.minimum(distance, n_times - distance) if rule == "rotation" else distance
    assert (used, rows.shape) == (rule, (40, 100))
    assert distance.min() >= least
    assert len(np.unique(rows[:, 0])) > 30


def test_the_papers_rule_keeps_every_two_channels_apart():
    clock = np.tile(np.arange(420.0)[:, None], 5)
    surrogate = draw_surrogate(clock, 10, np.random.default_rng(0))
    assert (np.diff(surrogate, axis=0) == 1).all()
    assert np.diff(np.sort(surrogate[0])).min() > 100


def test_a_rotation_leaves_no_jump():
    ramps = np.tile(np.linspace(0, 1, 200)[:, None] ** 2, 4)
    surrogate = draw_surrogate(ramps, 200, np.random.default_rng(0))
    assert np.abs(np.diff(surrogate, axis=0)).max() < 0.01


def test_the_papers_threshold_counts_surrogates():
    probability = np.array([[1, 0.9], [0.1, 1]])
    selected, q_value = select_by_probability(probability, np.full((20, 2, 2), 0.5), 0.05)
    assert selected.tolist() == [[False, True], [False, False]]
    assert q_value[0, 1] == pytest.approx(2 / 41)


def test_modules_are_numbered_by_size():
    linked = np.zeros((6, 6), dtype=bool)
    linked[[1, 3, 5], [2, 4, 4]] = True
    assert connected_modules(linked).tolist() == [2, 1, 1, 0, 0, 0]

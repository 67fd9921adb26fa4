"""`event_links` on planted truths, and its parts against slow and obvious twins."""

import numpy as np
import pytest
import xarray as xr
from scipy.signal import lfilter

import dynconn as dc
from dynconn.data.containers import as_panel
from dynconn.events.direction import innovation_covariance
from dynconn.events.links import trials_needed
from dynconn.events.reversal import Products, asymmetry
from dynconn.events.simulate import PAPER_SYSTEM, var_trials
from dynconn.io.store import save

SFREQ, MIXTURE = 500, np.array([[1, 0.5], [0.5, 1]])
TIME = np.arange(120) / SFREQ


def rhythms(seed, gains=None, n_channels=2, n_trials=60, lag=4):
    """Each source joins its target's innovations `lag` samples later."""
    rng, channels = np.random.default_rng(seed), []
    for target in range(n_channels):
        drive = rng.standard_normal((n_trials, len(TIME)))
        for source, channel in enumerate(channels):
            drive += (gains or {}).get((source, target), 0) * np.roll(channel, lag, axis=1)
        signal = lfilter([1], [1, -1.6 * np.cos(rng.uniform(0.15, 0.75)), 0.64], drive)
        channels.append(signal / signal.std())
    return np.stack(channels, axis=2)


def links(trials, **options):
    return dc.event_links(as_panel(trials, SFREQ), **options)


def found(result):
    """Each (source, target)."""
    return {tuple(link) for link in np.argwhere(result["p_value"].to_numpy().T < 0.05).tolist()}


@pytest.mark.parametrize(("n_trials", "n_times"), [(7, 20), (203, 22)])
def test_products_are_sums_over_samples(n_trials, n_times):
    trials = np.random.default_rng(0).standard_normal((n_trials, 3, n_times)).astype(np.float32)
    pairs = first, second = np.triu_indices(3, 1)
    products = Products.of(trials, pairs, 5)
    each = np.array([trials[..., k:] @ trials[..., : n_times - k].mT for k in range(6)])
    np.testing.assert_allclose(products.total, each.sum(axis=1), atol=1e-2)
    odd = (each - each.mT)[1:, :, first, second].transpose(2, 0, 1)
    groups = np.arange(0, n_trials, 1 if n_trials < 100 else 3)
    np.testing.assert_allclose(products.odd, np.add.reduceat(odd, groups, axis=2), atol=1e-3)


def test_a_sign_is_a_trial_reversed_in_time():
    trials, pairs = rhythms(0, {(0, 1): 0.5}, n_trials=12).mT.astype(np.float32), ([0], [1])
    signs = np.random.default_rng(1).choice([-1, 1], (12, 1)).astype(np.float32)
    turned = np.where(signs[..., None] < 0, trials[..., ::-1], trials)
    z = [
        asymmetry(Products.of(data, pairs, 9), pairs, np.ones(1), 6, draws)[0]
        for data, draws in ((trials, signs), (turned, abs(signs)), (trials, abs(signs)))
    ]
    np.testing.assert_allclose(z[0], z[1], rtol=1e-4)
    assert z[0] < z[2]


def test_yule_walker_recovers_a_known_system():
    weights, noise = np.array([[0.5, 0.3], [0, -0.4]]), np.array([[1, 0.2], [0.2, 2]])
    variance = np.linalg.solve(np.eye(4) - np.kron(weights, weights), noise.ravel()).reshape(2, 2)
    products = np.array([np.linalg.matrix_power(weights, k) @ variance for k in range(4)])
    np.testing.assert_allclose(innovation_covariance(products), noise, atol=1e-8)


@pytest.mark.parametrize("lag", [2, 5, 11])
@pytest.mark.parametrize("mixture", [np.eye(2), MIXTURE])
def test_a_link_has_its_direction_and_delay(lag, mixture):
    result = links(rhythms(lag, {(0, 1): 0.3}, lag=lag) @ mixture)
    assert found(result) == {(0, 1)}
    assert result["delay"][1, 0] == pytest.approx(lag / SFREQ)
    assert result["score"][1, 0] == -result["score"][0, 1] > 5
    assert np.isnan(np.diag(result["p_value"])).all()


def test_the_papers_system_runs_from_cause_to_effect():
    assert found(dc.event_links(var_trials(PAPER_SYSTEM, 50, 100))) == {(1, 0)}


def test_units_signs_offsets_and_order_change_nothing():
    trials = rhythms(0, {(0, 1): 0.2})
    plain, other = links(trials), links(trials[..., ::-1] * [1e-9, -1e6] + [1e-6, 0])
    for key in ("p_value", "score", "delay"):
        np.testing.assert_allclose(other[key][::-1, ::-1], plain[key], rtol=1e-3)


def test_a_lead_that_turns_is_shown_in_each_window():
    early, late = rhythms(0, {(0, 1): 0.6}), rhythms(1, {(0, 1): 0.6})[..., ::-1]
    result = links(np.concatenate([early, late], axis=1))
    assert found(result) == {(0, 1), (1, 0)}
    assert result["stop"][1, 0] <= result["start"][0, 1]


def test_opposite_coupling_both_ways_has_no_direction():
    system = np.zeros((2, 2, 3))
    system[:, :, 0], system[0, 1, 2], system[1, 0, 2] = 0.4 * np.eye(2), 0.2, -0.2
    result = dc.event_links(var_trials(system, 60, 100))
    assert result["lagged_p_value"][0, 1] < 0.01
    assert not found(result)


@pytest.mark.parametrize("shortcut", [0, 0.4])
def test_a_chain_is_marked_unless_it_has_a_shortcut(shortcut):
    result = links(rhythms(0, {(0, 1): 0.6, (1, 2): 0.6, (0, 2): shortcut}, 3))
    assert found(result) == {(0, 1), (1, 2), (0, 2)}
    assert result["indirect"].sum() == result["indirect"][2, 0] == (not shortcut)
    assert result["via"][2, 0] == ("" if shortcut else "1")


def test_only_pairs_between_the_lists_are_tested_and_all_is_stored(tmp_path):
    result = links(rhythms(0, {(0, 1): 0.4, (0, 2): 0.4}, 3), between=([0, 1], [2]))
    assert result["p_value"].count() == 4
    assert (0, 2) in found(result)
    save(result, tmp_path / "links.nc")
    xr.testing.assert_equal(dc.load(tmp_path / "links.nc"), result)


def bump(centre):
    return 5 * np.exp(-(((TIME[:, None] - centre - np.array([0, 0.012])) / 0.006) ** 2) / 2)


CONFOUNDS = {
    "mixture": lambda x, rng: x @ MIXTURE,
    "one source": lambda x, rng: x[..., :1] + rng.normal(0, [0.1, 0.7], x.shape),
    "evoked": lambda x, rng: x + bump(0.1) * rng.normal(1, 0.4, (len(x), 1, 1)),
    "two responses": lambda x, rng: x + np.array([bump(0.06), bump(0.16)] * (len(x) // 2)),
    "mains": lambda x, rng: (
        x + np.sin(2 * np.pi * (50.04 * TIME[:, None] + rng.random((len(x), 1, 1))) + [0, 0.6])
    ),
    "loud trials": lambda x, rng: np.concatenate([20 * (x[:3] + bump(0.1)), x[3:]]),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", CONFOUNDS)
def test_a_confound_passes_at_the_nominal_rate(name):
    """Of 40 runs at 5 %, more than 6 pass once in 300 times."""
    panels = (CONFOUNDS[name](rhythms(n), np.random.default_rng([n, 1])) for n in range(40))
    assert sum(links(trials)["lagged_p_value"][0, 1] < 0.05 for trials in panels) <= 6


def test_too_few_trials_are_told_how_many_it_takes():
    assert 2 / 2 ** trials_needed() < 0.05 <= 2 / 2 ** (trials_needed() - 1)
    with pytest.raises(dc.InputError, match=r"5 trials.*at least 6"):
        links(rhythms(0, n_trials=5))
    with pytest.warns(dc.DynconnWarning, match="Weaker ones take over 20"):
        links(rhythms(0, n_trials=8))


def test_overlapping_trials_count_once():
    recording = dc.as_recording(rhythms(0).reshape(-1, 2), SFREQ)
    result = dc.event_links(dc.extract_panel(recording, 100 + 50 * np.arange(100), (-0.1, 0.1)))
    assert result.attrs["n_trials"] == 50
    assert "leaves out 50 of 100 trials" in result.attrs["notes"]


def test_faulty_channels_and_trials_cost_only_themselves():
    trials = rhythms(0, {(0, 1): 0.4})
    trials = np.dstack([trials, -2 * trials[..., 0], np.full(trials.shape[:2], 7.0)])
    trials[3, 10, 1] = np.nan
    with pytest.warns(dc.DynconnWarning, match="copies of one signal: 0 and 2"):
        result = links(trials)
    assert found(result) == {(0, 1), (2, 1)}
    assert np.isnan(result["p_value"][0, 2])
    assert "dropped 3, which" in result.attrs["notes"]
    assert result.attrs["n_trials"] == 59


@pytest.mark.parametrize(
    ("part", "options", "message"),
    [
        (np.s_[..., :1], {}, "two channels"),
        (np.s_[:, :8], {}, "Widen the window"),
        (np.s_[:], {"max_delay": 30}, "in seconds"),
        (np.s_[:], {"max_delay": 0}, "above 0"),
        (np.s_[:], {"between": ([0], [0])}, "no pair"),
        (np.s_[:], {"between": [[0]]}, "two lists"),
        (np.s_[:], {"between": [0, 1, 0]}, "two lists"),
    ],
)
def test_what_cannot_be_tested_says_why(part, options, message):
    with pytest.raises(dc.InputError, match=message):
        links(rhythms(0)[part], **options)


@pytest.mark.parametrize(("n_times", "max_delay"), [(12, None), (60, 0.002), (120, 0.06)])
def test_the_shortest_and_longest_spans_show_a_lag(n_times, max_delay):
    trials = rhythms(0, {(0, 1): 2}, n_trials=200, lag=1)[:, -n_times:]
    result = links(trials, max_delay=max_delay)
    assert result["lagged_p_value"][0, 1] < 0.05 < result["p_value"][0, 1]

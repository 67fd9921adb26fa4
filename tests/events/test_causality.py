import numpy as np
import pytest
import xarray as xr

import dynconn as dc
from dynconn.events.simulate import PAPER_SYSTEM, perturbation_events, var_trials

NO_DRAWS = {"bootstraps": 0, "shuffles": 0}


def test_measures_equal_their_definitions(base, least_squares):
    trials = base.to_numpy() + np.sin(np.arange(40))[:, None]
    at = dc.causal_strength(trials, 2, baseline=(2, 6), **NO_DRAWS).sel(
        time=20, target="1", source="0"
    )
    weights, residuals, past = least_squares(trials, 20, 2)
    b, s, x = weights[1, [0, 3]], residuals[:, 1].var(), past[:, [0, 3]]
    others = np.c_[past[:, [1, 2, 4, 5]], np.ones(len(past))]
    without_source = np.linalg.lstsq(others, trials[:, 20, 1])[1][0] / len(past)
    rest = np.concatenate([least_squares(trials, time, 2)[2][:, [0, 3]] for time in range(2, 6)])
    at_rest, now = (rest @ b).var(), np.mean(((x - rest.mean(axis=0)) @ b) ** 2)
    assert at["te"] == pytest.approx(np.log(without_source / s) / 2)
    assert at["dcs"] == pytest.approx(np.log(1 + (x @ b).var() / s) / 2)
    assert at["rdcs"] == pytest.approx(
        (np.log(1 + at_rest / s) - 1 + (s + now) / (s + at_rest)) / 2
    )


@pytest.mark.parametrize("channel", ["cause", "effect"])
def test_only_rdcs_rises_with_the_pulse_and_only_from_cause_to_effect(channel):
    recording, _ = perturbation_events(5, n_events=2000)
    panel = dc.extract_panel(recording, dc.detect_events(recording, channel, (50, 70)), (-0.1, 0.1))
    result = dc.causal_strength(panel, 4, **NO_DRAWS)
    forward = result.sel(source="cause", target="effect")
    rise = forward.max() - forward.isel(time=slice(20)).mean()
    assert rise["rdcs"] > 8
    assert rise["dcs"] < 0.2
    assert result["rdcs"].sel(source="effect", target="cause").max() < 0.05 * rise["rdcs"]


def test_a_relayed_influence_is_no_link():
    chain = np.zeros((3, 3, 1))
    chain[1, 0] = chain[2, 1] = 0.8
    panel = var_trials(chain, 300, 20)
    passed = dc.causal_strength(panel, 2, bootstraps=0)["te_p_value"] <= 0.05
    np.testing.assert_array_equal(passed, chain[:, :, 0] > 0)
    assert dc.causal_strength(panel[:, :, [0, 2]], 2, bootstraps=0)["te_p_value"][1, 0] <= 0.05


@pytest.mark.filterwarnings("ignore:.*One such artefact")
@pytest.mark.parametrize("unevenness", [0, 0.5])
def test_an_absent_reverse_link_rarely_passes_the_level(unevenness):
    passed = []
    for seed in range(40):
        loudness = np.random.default_rng([seed, 1]).lognormal(0, unevenness, (100, 1, 1))
        panel = var_trials(PAPER_SYSTEM, 100, 30, seed) * loudness
        result = dc.causal_strength(panel, 4, bootstraps=0, shuffles=39, seed=seed)
        above = (result["rdcs"] > result["rdcs_level"]).any("time")
        np.testing.assert_array_equal(above, result["rdcs_p_value"] <= 0.05)
        assert above[0, 1]
        passed.append(above[1, 0].item())
    assert sum(passed) <= 4


def test_bands_are_as_wide_as_the_spread_between_experiments():
    system = np.array([[[0.5], [0.5]], [[0.0], [0.0]]])
    link = dc.causal_strength(var_trials(system, 500, 300), 1, shuffles=0).isel(target=0, source=1)
    width = (link["dcs_upper"] - link["dcs_lower"]).mean()
    assert width == pytest.approx(2 * 1.96 * link["dcs"].std().item(), rel=0.15)


@pytest.mark.filterwarnings("ignore::dynconn.DynconnWarning")
def test_copies_of_an_event_do_not_narrow_the_band(base):
    copies = base[np.arange(400).repeat(4)].assign_coords(event=("trial", np.arange(400).repeat(4)))
    copies = copies + np.random.default_rng(0).normal(0, 1e-9, copies.shape)
    once, repeated = (dc.causal_strength(x, 2, bootstraps=30, shuffles=0) for x in (base, copies))
    np.testing.assert_allclose(repeated["te_upper"], once["te_upper"], rtol=1e-4)


def test_a_steady_train_of_events_has_a_band_of_the_right_width(var2):
    def width(step):
        panel = dc.extract_panel(dc.as_recording(var2, 1), np.arange(0, 4980, step), (0, 20))
        result = dc.causal_strength(panel, 2, shuffles=0).sel(source="0", target="1")
        return (result["te_upper"] - result["te_lower"]).mean().item()

    with pytest.warns(dc.DynconnWarning, match="copies of 249 events"):
        dense = width(2)
    assert dense == pytest.approx(width(20) / np.sqrt(10), rel=0.3)  # with 10 times the trials


def test_repeated_trials_count_once(base):
    options = {"bootstraps": 0, "shuffles": 20}
    with pytest.warns(dc.DynconnWarning, match="dropped 100 trials that repeat"):
        repeated = dc.causal_strength(base[np.r_[:400, :100]], 2, **options)
    xr.testing.assert_allclose(repeated, dc.causal_strength(base, 2, **options))


@pytest.mark.parametrize(("gains", "flagged"), [([10, 10, 1], True), ([10, 1, 1], False)])
@pytest.mark.filterwarnings("ignore::dynconn.DynconnWarning")
def test_an_artefact_in_several_channels_is_flagged(base, gains, flagged):
    trials = base.to_numpy().copy()
    trials[7] *= gains
    result = dc.causal_strength(trials, 2, **NO_DRAWS)
    assert ("1 of 400 trials range over" in str(result.attrs.get("warnings"))) == flagged


def test_the_selected_order_can_be_passed_as_it_is(base):
    order = dc.select_order(base, 4)["best"].sel(criterion="ensemble")
    xr.testing.assert_identical(dc.fit_var(base, order), dc.fit_var(base, order.item()))
    assert dc.causal_strength(base, order, **NO_DRAWS).attrs["order"] == order.item()


def test_results_follow_the_seed_and_not_the_unit(base):
    def run(panel, seed):
        return dc.causal_strength(panel, 2, bootstraps=20, shuffles=20, seed=seed)

    xr.testing.assert_allclose(run((base + 100) * [1e-13, 1, 1e6], 0), run(base, 0), rtol=1e-4)
    assert not run(base, 1)["te_level"].equals(run(base, 0)["te_level"])


def test_a_copy_is_reported_and_is_never_a_link(base):
    twin = (2 * base.isel(channel=[0]) + 1).assign_coords(channel=["twin"])
    with pytest.warns(dc.DynconnWarning, match="twin, which is a copy of 0"):
        result = dc.causal_strength(xr.concat([base, twin], "channel"), 2, **NO_DRAWS)
    xr.testing.assert_allclose(result, dc.causal_strength(base, 2, **NO_DRAWS))


@pytest.mark.filterwarnings("ignore:.*not white")
def test_a_shared_reference_is_flagged(base):
    with pytest.warns(dc.DynconnWarning, match="shared reference"):
        dc.causal_strength(base[:, :, :2] + 3 * base[:, :, 2].to_numpy()[:, :, None], 2, **NO_DRAWS)


@pytest.mark.parametrize(
    ("channels", "options", "message"),
    [
        ([0], {}, "two distinct channels"),
        ([0, 1], {"baseline": (-9, -5)}, "Move `baseline`"),
        ([0, 1], {"shuffles": 5}, "at least 20"),
        ([0, 1], {"bootstraps": 10**9}, "GB"),
    ],
)
def test_bad_requests_are_refused(base, channels, options, message):
    with pytest.raises(dc.InputError, match=message):
        dc.causal_strength(base[:, :, channels], 2, **options)

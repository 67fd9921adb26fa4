import numpy as np
import pytest
import xarray as xr

import dynconn as dc
from dynconn.events.simulate import perturbation_events, random_system, var_trials
from dynconn.io.store import save


def best(panel, max_order=10):
    return dc.select_order(panel, max_order)["best"].sel(criterion="ensemble").item()


def test_scores_equal_the_papers_equations(base, least_squares):
    trials, max_order = base.to_numpy()[:60, :14], 3
    (n, length, d), times = trials.shape, range(3, 14)
    result = dc.select_order(trials, max_order)
    by_time = []
    for p in (1, 2, 3):
        fits = [least_squares(trials, time, p) for time in times]
        noise = np.array([np.log(residual.var(axis=0)).sum() for _, residual, _ in fits])
        past = sum(np.linalg.slogdet(np.cov(past.T, bias=True))[1] for *_, past in fits)
        misfit, size = n * (d * np.log(2 * np.pi) + noise + d) / 2, n * (length - max_order)
        ensemble = misfit.sum() + len(times) * p * d**2 * np.log(n) / 2
        together = np.concatenate([trials[:, time - p : time + 1] for time in times])
        pooled = np.log(least_squares(together, p, p)[1].var(axis=0)).sum()
        expected = [
            ensemble,
            ensemble + d * past / 2 - p * d * noise.sum() / 2,
            misfit.sum() + len(times) * p * d**2 * np.log(size) / 2,
            size * (d * np.log(2 * np.pi) + pooled + d) / 2 + p * d**2 * np.log(size) / 2,
        ]
        np.testing.assert_allclose(result["score"].sel(order=p), expected, rtol=1e-9)
        by_time.append(misfit + p * d**2 * np.log(n) / 2)
    np.testing.assert_array_equal(result["best_at_time"], np.argmin(by_time, axis=0) + 1)


@pytest.mark.parametrize(("n_channels", "order"), [(1, 3), (2, 1), (2, 6), (3, 4), (5, 2), (5, 6)])
def test_a_planted_order_is_found(n_channels, order):
    panel = var_trials(random_system(n_channels, order, seed=order), 1000, 40)
    assert dc.select_order(panel, 8)["best"].to_numpy().tolist() == [order] * 4


def test_each_time_point_has_its_own_order():
    trials = np.random.default_rng(0).normal(size=(2000, 20, 2))
    trials[:, 12, 0] += 0.8 * trials[:, 9, 1]
    at_time = dc.select_order(trials, 5)["best_at_time"]
    assert at_time.sel(time=12) == 3
    assert (at_time.drop_sel(time=12) == 1).all()


@pytest.mark.parametrize("channel", ["cause", "effect"])
def test_peaks_give_the_true_order_where_the_papers_alignment_inflates_it(channel):
    recording, _ = perturbation_events(10, n_events=500)
    peaks, every = (
        dc.extract_panel(
            recording, dc.detect_events(recording, channel, (50, 70), align=align), (-0.11, 0.1)
        )
        for align in ("peak", "all")
    )
    assert best(peaks) == 4
    assert "warnings" not in dc.select_order(peaks).attrs
    with pytest.warns(dc.DynconnWarning) as caught:
        inflated = dc.select_order(every)
    assert inflated["best"][0] > 4
    assert "likely inflated" in inflated.attrs["warnings"]
    assert any("likely inflated" in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    "change",
    [
        lambda x: x * [1e-6, 1, 1],
        lambda x: x * 1e-13,
        lambda x: x * 1e6,
        lambda x: x + np.array([1e6, -3e5, 0]),
        lambda x: x[:, :, [2, 0, 1]],
        lambda x: x[::-1],
        lambda x: x.astype(np.int16),
    ],
)
def test_no_criterion_depends_on_units_offsets_or_arrangement(base, change):
    trials = np.rint(3000 * base.to_numpy())
    plain, changed = (
        dc.select_order(x, 5)["score"].diff("order") for x in (trials, change(trials))
    )
    np.testing.assert_allclose(changed, plain, rtol=1e-7)


def test_the_search_stops_where_the_trials_run_out():
    with pytest.warns(dc.DynconnWarning):
        result = dc.select_order(np.random.default_rng(0).normal(size=(20, 50, 8)), 6)
    assert result["order"].to_numpy().tolist() == [1, 2]
    assert np.isfinite(result["score"]).all()
    assert "stopped at order 2, not 6" in result.attrs["notes"]
    assert "too few to trust" in result.attrs["warnings"]


def test_a_best_order_at_the_cap_is_flagged(base):
    with pytest.warns(dc.DynconnWarning, match="highest that was tried. Raise `max_order`"):
        assert best(base, 2) == 2


@pytest.mark.filterwarnings("ignore::dynconn.DynconnWarning")
def test_a_singular_fit_never_wins(base):
    trials = base.to_numpy().copy()
    trials[:, 3:, 2] = trials[:, :-3, 0]
    result = dc.select_order(trials, 6)
    assert result["order"].max() == 2
    assert "singular" in result.attrs["notes"]


@pytest.mark.parametrize("level", [0.0, 0.1, 1e9, np.nan])
def test_a_constant_channel_is_named_and_dropped(base, level):
    dead = xr.full_like(base.isel(channel=[0]), level).assign_coords(channel=["dead"])
    result = dc.select_order(xr.concat([dead, base], "channel"), 5)
    xr.testing.assert_allclose(result, dc.select_order(base, 5))
    assert "constant channels dead" in result.attrs["notes"]


def test_an_average_reference_costs_one_channel(base):
    with pytest.warns(dc.DynconnWarning, match="channel 2, which is a combination"):
        assert best(base - base.mean("channel"), 5) == 2


def test_trials_with_gaps_are_dropped_and_counted(base):
    holed = base.copy()
    holed[[3, 200], 7, 1] = np.nan
    result = dc.select_order(holed, 5)
    xr.testing.assert_allclose(result, dc.select_order(base.drop_isel(trial=[3, 200]), 5))
    assert "dropped 2 trials" in result.attrs["notes"]
    assert "notes" not in holed.attrs


@pytest.mark.parametrize(
    ("spoil", "max_order", "message"),
    [
        (lambda x: x, 0, "whole number"),
        (lambda x: x, 2.5, "whole number"),
        (lambda x: x, 10**6, "from 1 to 200"),
        (lambda x: x, 40, "Widen the window"),
        (lambda x: x[:4], 3, "at least 6 trials, and there are 4"),
        (lambda x: x[:2], 3, "at least 6 trials, and there are 2"),
        (lambda x: x * 0, 3, "every channel is constant"),
        (lambda x: x - x[:, 10:11], 3, "do not differ"),
        (lambda x: np.zeros((4, 12, 300)), 3, "GB for 300 channels"),
    ],
)
def test_unusable_panels_get_one_message(base, spoil, max_order, message):
    with pytest.raises(dc.InputError, match=message):
        dc.select_order(spoil(base.to_numpy()), max_order)


def test_results_survive_netcdf(base, tmp_path):
    for result in (
        dc.select_order(base, 4),
        dc.fit_var(base, 2),
        dc.causal_strength(base, 2, bootstraps=20, shuffles=20),
    ):
        result.to_netcdf(tmp_path / "plain.nc")
        xr.testing.assert_identical(xr.load_dataset(tmp_path / "plain.nc"), result)
        save(result, tmp_path / "stamped.nc")
        xr.testing.assert_equal(dc.load(tmp_path / "stamped.nc"), result)

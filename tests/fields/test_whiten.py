import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import signal, stats

import dynconn as dc
from dynconn.fields import screening
from dynconn.fields.lattice import grid_graph
from dynconn.fields.seasons import anomalies
from dynconn.fields.simulate import logistic_lattice, oscillator_lattice
from dynconn.fields.sites import nearest_site


def spatial_noise(shape, k=np.inf, memory=(0.5,), seed=0):
    """The model itself: autoregressions, mixed by the inverse of the filter."""
    noise = np.random.default_rng(seed).standard_normal((shape[0], np.prod(shape[1:])))
    series = signal.lfilter([1], np.r_[1, -np.array(memory)], noise, axis=0)
    spatial = np.eye(noise.shape[1]) - grid_graph(shape[1:]).toarray() / k
    return np.linalg.solve(spatial, series.T).T.reshape(shape)


@pytest.mark.parametrize("model", ["linear", "quadratic"])
def test_innovations_and_aic_equal_a_site_by_site_regression(model):
    field = spatial_noise((80, 3, 4), k=5) * 7 + 3
    field[:, 1, 1] = np.nan
    active = np.delete(np.arange(12), 5)
    neighbours = grid_graph((3, 4)).toarray()[np.ix_(active, active)]
    raw, spatial = field.reshape(80, 12)[:, active], np.eye(11) - neighbours / 6
    filtered, squares = raw @ spatial, (raw - raw.mean(0)) ** 2
    residuals, n_parameters = [], 1
    for site, around in enumerate(neighbours > 0):
        columns = [np.ones(78), filtered[1:-1, site], filtered[:-2, site], filtered[1:-1, around]]
        columns += [squares[1:-1, site], squares[1:-1, around]] * (model == "quadratic")
        design, response = np.column_stack(columns), filtered[2:, site]
        residuals.append(response - design @ np.linalg.lstsq(design, response)[0])
        n_parameters += design.shape[1]
    residuals = np.transpose(residuals)
    likelihood = stats.norm.logpdf(residuals, scale=residuals.std(0)).sum()
    likelihood += 78 * np.linalg.slogdet(spatial)[1]

    whitened = dc.whiten(field, k=6, model=model)
    innovations = whitened["innovation"].values.reshape(78, 12)
    np.testing.assert_allclose(innovations[:, active], residuals, atol=1e-7)
    assert np.isnan(innovations[:, 5]).all()
    assert whitened["aic"] == pytest.approx(2 * n_parameters - 2 * likelihood)


@pytest.mark.parametrize(("shape", "k"), [((40,), 3), ((7, 8), 5), ((4, 4, 5), 7)])
def test_k_is_recovered_in_every_dimension(shape, k):
    assert dc.whiten(spatial_noise((600, *shape), k))["k"] == pytest.approx(k, rel=0.04)


@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_the_order_is_recovered(criterion):
    field = spatial_noise((400, 20), memory=(0.4, 0, 0.3))
    whitened = dc.whiten(field, order=criterion)
    assert whitened["order"] == 3
    xr.testing.assert_allclose(whitened, dc.whiten(field, order=3))
    with pytest.warns(dc.DynconnWarning, match="highest tried"):
        dc.whiten(field, order=criterion, max_order=3)


def test_auto_takes_squares_only_where_they_help():
    assert dc.whiten(logistic_lattice(), periodic="node").model == "quadratic"
    assert dc.whiten(oscillator_lattice(), periodic="node").model == "linear"


@pytest.mark.parametrize(("unit", "offset"), [(1e-13, 0), (1e6, 0), (1, 273.15)])
@pytest.mark.parametrize("model", ["linear", "quadratic"])
def test_unit_and_offset_do_not_matter(unit, offset, model):
    field = spatial_noise((100, 4, 5), k=5)
    plain, other = (dc.whiten(f, model=model) for f in (field, field * unit + offset))
    np.testing.assert_allclose(other["innovation"] / unit, plain["innovation"], atol=1e-5)


def test_an_axis_may_be_called_k():
    values = spatial_noise((100, 6, 5), k=5)
    whitened = dc.whiten(xr.DataArray(values, dims=("time", "k", "x")), periodic="k")
    xr.testing.assert_equal(whitened.rename(cell_k="y"), dc.whiten(values, periodic="y"))
    assert "source_cell_k" in dc.find_links(whitened)
    assert nearest_site(whitened["innovation"], {"k": 2, "x": 1}, np.arange(30)) == 11


@pytest.mark.parametrize("name", ["link", "pair"])
def test_the_axis_of_stations_may_be_called_like_one_of_the_result(name):
    values, links = spatial_noise((100, 8)), pd.DataFrame([{"source": 0, "target": 5, "lag": 1}])
    options = {"positions": np.arange(8.0), "links": links}
    named = dc.whiten(xr.DataArray(values, dims=("time", name)), **options)
    for variable, expected in dc.whiten(values, **options).items():
        np.testing.assert_array_equal(named[variable], expected)


def test_integers_are_read_as_numbers():
    counts = (100 * spatial_noise((60, 8))).astype(np.int16)
    xr.testing.assert_identical(dc.whiten(counts), dc.whiten(counts.astype(float)))


def test_a_constant_cell_is_masked_like_land():
    constant, land = spatial_noise((60, 4, 4)), spatial_noise((60, 4, 4))
    constant[:, 1, 2], land[:, 1, 2] = 0.1, np.nan
    whitened = dc.whiten(constant)
    xr.testing.assert_equal(whitened, dc.whiten(land))
    assert "1 site with a constant value (first: y 1, x 2)" in whitened.notes


def test_identical_series_are_kept_once_whatever_the_storage_order():
    field = xr.DataArray(spatial_noise((60, 4, 5)), {"x": range(5)}, ("time", "y", "x"))
    field[:, 3] = field.values[:, 3, :1]
    for stored in (field, field[..., ::-1]):
        whitened = dc.whiten(stored)
        assert list(whitened["variance"].isel(y=3).dropna("x")["x"]) == [0]
        assert "4 sites with a copy" in whitened.notes


def test_a_gap_costs_its_own_sample_and_those_that_lag_it():
    field = spatial_noise((60, 8))
    field[20, 3] = np.nan
    field[5:, 7] = np.nan
    whitened = dc.whiten(field)
    lost = whitened["innovation"].isnull()
    assert list(whitened["time"][lost[:, 3]]) == [20, 21, 22]
    assert list(lost.sum("time")) == [0, 0, 0, 3, 0, 0, 0, 58]
    assert "too many gaps" in whitened.notes


@pytest.mark.filterwarnings("ignore::dynconn.core.errors.DynconnWarning")
def test_no_lag_reaches_across_a_jump_in_time():
    times = np.r_[0:30, 100:130]
    whitened = dc.whiten(xr.DataArray(spatial_noise((60, 8)), {"time": times}, ("time", "x")))
    assert list(whitened["time"][whitened["innovation"][:, 0].isnull()]) == [100, 101]


def test_a_refit_recovers_the_link_and_removes_it():
    field = spatial_noise((8000, 16))
    field[2:, 3] += 0.6 * signal.lfilter([1], [1, -0.5], field[:-2, 12])
    first = dc.whiten(field, k=np.inf)
    refit = dc.whiten(field, k=np.inf, links=dc.find_links(first, max_lag=3).head(1))
    assert (refit["link_source"], refit["link_target"], refit["link_lag"]) == (12, 3, 2)
    assert refit["link_coefficient"].item() == pytest.approx(0.6, abs=0.05)
    assert refit["aic"] < first["aic"] - 100
    assert dc.find_links(refit, max_lag=3).empty


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 2}, "must exceed 3.35"),
        ({"order": 0}, "whole number"),
        ({"order": 45}, "too few for order 45"),
        ({"order": 30}, "usable samples for"),
        ({"model": "cubic"}, "'auto', 'linear' or 'quadratic'"),
        ({"model": ["linear"]}, "'auto', 'linear' or 'quadratic'"),
        ({"periodic": "lon"}, "space dimensions are y, x"),
        ({"positions": np.zeros((20, 2))}, r"\(time, site\) field"),
        ({"links": pd.DataFrame({"source": [9], "target": [1], "lag": [0]})}, "lower site number"),
    ],
)
def test_bad_settings_are_refused(options, message):
    with pytest.raises(dc.InputError, match=message):
        dc.whiten(spatial_noise((50, 4, 5)), **options)


@pytest.mark.parametrize("value", [np.nan, 1.0])
def test_a_field_without_signal_is_refused(value):
    with pytest.raises(dc.InputError, match="0 of 6 sites can be used"):
        dc.whiten(np.full((30, 6), value))


def test_too_many_sites_are_refused_with_an_estimate(monkeypatch):
    monkeypatch.setattr(screening, "MAX_SITES", 10)
    with pytest.raises(dc.InputError, match=r"20 sites at 50 times .* GB"):
        dc.whiten(spatial_noise((50, 4, 5)))


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
def test_monthly_anomalies_equal_xarrays(calendar):
    time = xr.date_range("1990-03", periods=70, freq="MS", calendar=calendar)
    field = xr.DataArray(spatial_noise((70, 5)), {"time": time}, ("time", "x"))
    field[7, 2] = np.nan
    expected = field.groupby("time.month") - field.groupby("time.month").mean()
    np.testing.assert_allclose(anomalies(field), expected, atol=1e-12)


@pytest.mark.parametrize("calendar", ["standard", "noleap"])
def test_a_daily_cycle_and_a_trend_leave_exactly_nothing(calendar):
    time = xr.DataArray(xr.date_range("2001", periods=1095, calendar=calendar), dims="time")
    values = 280 + np.cos(4 * np.pi * time.dt.dayofyear.values / 365) + 0.01 * np.arange(1095)
    field = xr.DataArray(np.c_[values, values], {"time": time}, ("time", "x"))
    assert not anomalies(field, "daily", detrend=True).any()


def test_anomalies_need_dates_and_several_cycles():
    with pytest.raises(dc.InputError, match="need dates"):
        anomalies(spatial_noise((60, 4)))
    with pytest.raises(dc.InputError, match="at least 3 samples"):
        anomalies(spatial_noise((24, 4)), 12)


@pytest.mark.parametrize("n_missing", [5, 125])
def test_a_cycle_in_samples_keeps_its_phase_across_a_jump(n_missing):
    time = xr.date_range("1990-03", periods=250, freq="MS")
    field = xr.DataArray(spatial_noise((250, 5)), {"time": time}, ("time", "x"))
    field = field.drop_isel(time=range(50, 50 + n_missing))
    np.testing.assert_allclose(anomalies(field, 12), anomalies(field, "monthly"), atol=1e-12)


def test_a_fitted_order_and_k_can_be_passed_back():
    field = spatial_noise((200, 12), k=5)
    first = dc.whiten(field, order="bic")
    again = dc.whiten(field, order=first["order"], k=first["k"])
    np.testing.assert_allclose(again["innovation"], first["innovation"], atol=1e-6)

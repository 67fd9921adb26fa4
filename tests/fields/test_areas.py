import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import ndimage, signal

import dynconn as dc
from dynconn.core.errors import DynconnWarning, InputError
from dynconn.fields.area_links import link_areas, search_areas
from dynconn.fields.area_tests import AreaTests
from dynconn.fields.areas import Cells, find_areas, grow_areas
from dynconn.fields.flood import flood
from dynconn.fields.geometry import cell_sizes
from dynconn.fields.lattice import grid_graph
from dynconn.io.store import load, save

SHAPE = (10, 30)
LAT, LON = np.arange(-22.5, 25, 5), np.arange(0, 360, 12.0)
ROW, COLUMN = np.indices(SHAPE)


def red(rng, shape, memory=0.5):
    return signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.standard_normal(shape), 0)


def smooth(seed, shape=(300, *SHAPE), width=1.5, memory=0.5):
    """Red noise, blurred in space with every axis wrapping, and cut open along all but the last."""
    rng, inner = np.random.default_rng(seed), (slice(None, n) for n in shape[1:-1])
    padded = (shape[0], *(n + 8 for n in shape[1:-1]), shape[-1])
    widths = [0] + [width] * (len(shape) - 1)
    values = ndimage.gaussian_filter(red(rng, padded, memory), widths, mode="wrap")[:, *inner]
    return values / values.std() + 0.3 * rng.standard_normal(shape)


def planted(seed, *patches):
    """Patches (column, lag, weight) of one signal, on a smooth field that wraps."""
    values, source = smooth(seed), red(np.random.default_rng(seed + 99), 310)
    for column, lag, weight in patches:
        across = np.minimum(abs(COLUMN - column), 30 - abs(COLUMN - column))
        patch = weight * np.exp(-(across**2 + (ROW - 5) ** 2) / 6)
        values += source[10 - lag :][:300, None, None] * patch
    return xr.DataArray(values, {"lat": LAT, "lon": LON}, ("time", "lat", "lon"))


def columns(links):
    """Each link's ends, to the nearest fifth column, and its lag."""
    ends = (np.rint(links[["source_lon", "target_lon"]].to_numpy() / 60) * 5 % 30).astype(int)
    return [
        (*(pair if lag else sorted(pair)), lag)
        for pair, lag in zip(ends.tolist(), links["lag"], strict=True)
    ]


def test_flood_levels_are_the_thresholds_at_which_cells_join_the_start():
    cells = smooth(0, (60, 6, 7), 1).reshape(60, -1).T.astype(np.float32, order="C")
    cells -= cells.mean(1, keepdims=True)
    heights = np.corrcoef(cells)[9].reshape(6, 7)
    expected = np.full(42, -1.0)
    for level in np.sort(heights.ravel()):
        pieces = ndimage.label(heights >= level)[0].ravel()
        expected[pieces == pieces[9]] = level
    reached, levels = flood(grid_graph((6, 7)), cells, cells[9], 9, 0.0)
    assert sorted(reached) == list(np.flatnonzero(expected > 0))
    assert (levels < heights.ravel()[reached] - 0.01).any()
    np.testing.assert_allclose(levels, expected[reached], atol=1e-5)


def test_a_lagged_test_is_the_partial_correlation_given_the_targets_past():
    tests = AreaTests(grow_areas(Cells(planted(0, (5, 0, 1.5), (20, 2, 1.5))), 0.5))
    row = tests.below(0.01, 2).query("slow and lag == 2").nsmallest(1, "p_value").iloc[0]
    source, target = pd.Series(tests.levels[row.source]), pd.Series(tests.levels[row.target])
    known = np.column_stack([np.ones(300), np.arange(300), *(target.shift(n) for n in (1, 2, 3))])
    ends = np.c_[source.shift(2), target][3:]
    left = ends - known[3:] @ np.linalg.lstsq(known[3:], ends)[0]
    assert row.correlation == pytest.approx(np.corrcoef(left.T)[0, 1], abs=0.005)


def test_cells_count_by_their_area_on_any_grid():
    lat = np.arange(-85.0, 90, 10)
    plain = xr.DataArray(np.zeros((2, 18, 30)), {"lat": lat, "lon": LON}, ("time", "lat", "lon"))
    mesh = {
        name: (("j", "i"), each.values)
        for name, each in zip(("lat", "lon"), xr.broadcast(plain.lat, plain.lon), strict=True)
    }
    expected = np.repeat(np.cos(np.radians(lat)), 30)
    for field in (plain, xr.DataArray(plain.values, mesh, ("time", "j", "i"))):
        sizes = cell_sizes(field)
        np.testing.assert_allclose(sizes / sizes.sum(), expected / expected.sum(), rtol=1e-6)


def test_areas_are_the_blocks_that_share_a_series(tmp_path):
    rng = np.random.default_rng(0)
    sources = rng.standard_normal((200, 2)) * [3, 2]
    values = 0.3 * rng.standard_normal((200, 6, 12))
    values[:, :3, :4] += sources[:, :1, None]
    values[:, 4:, 8:] += sources[:, 1:, None]
    values[:, 0, 11] = np.nan
    save(find_areas(values), tmp_path / "areas.nc")
    areas = load(tmp_path / "areas.nc")
    expected = np.full((6, 12), -1.0)
    expected[:3, :4], expected[4:, 8:], expected[0, 11] = 0, 1, np.nan
    np.testing.assert_array_equal(areas["member_of"], expected)
    np.testing.assert_allclose(areas["size"], [12 / 71, 8 / 71])
    np.testing.assert_allclose(areas["series"], sources - sources.mean(0), atol=0.4)


def curvilinear(field):
    lat, lon = (each.values for each in xr.broadcast(field.lat, field.lon))
    coords = {"lat": (("j", "i"), lat + np.sin(np.radians(lon))), "lon": (("j", "i"), lon)}
    return xr.DataArray(field.values, coords, ("time", "j", "i"))


FORMS = {
    "grid": lambda field: field,
    "other seam": lambda field: field.roll(lon=11, roll_coords=True),
    "curvilinear": curvilinear,
    "land": lambda field: field.where((field.lon != 108) & (field.lon != 300)),
    "gaps": lambda field: field.where(np.random.default_rng(0).random(field.shape) > 0.2),
    "stations": lambda field: field.stack(station=("lat", "lon"))[:, np.arange(300) % 7 > 1],
    "volume": lambda field: xr.concat([field, field + 0.3 * smooth(7)], "depth"),
    "cell areas": lambda field: field.assign_coords(area=np.cos(np.radians(field.lat))),
    "faint cells": lambda field: field.where((ROW > 0) | (COLUMN != 7), 1e-30 * field),
    "tiny unit": lambda field: 1e-30 * field,
}


@pytest.mark.parametrize("form", FORMS)
def test_a_link_across_the_seam_is_the_only_one_on_every_kind_of_grid(form):
    links = link_areas(FORMS[form](planted(1, (0, 0, 1.5), (15, 2, -1.5))), max_lag=3, fdr=0.01)
    assert columns(links) == [(0, 15, 2)]
    assert links["correlation"].item() < -0.3


def test_the_link_between_two_followers_is_indirect():
    field = planted(2, (5, 0, 1.5), (15, 1, 1.5), (25, 3, 1.5))
    areas, links = search_areas(field, max_lag=3, fdr=0.01)
    marks = dict(zip(columns(links), links["indirect"], strict=True))
    assert marks == {(5, 15, 1): False, (5, 25, 3): False, (15, 25, 2): True}
    assert abs(areas["centre_lon"][links["via"].max()] - 60) <= 12


def test_in_a_chain_the_link_that_skips_the_middle_is_indirect():
    rng = np.random.default_rng(3)
    series = rng.standard_normal((3, 400))
    series[1, 1:] += series[0, :-1]
    series[2, 1:] += series[1, :-1]
    values = 0.2 * rng.standard_normal((400, 30))
    for number, each in enumerate(series):
        values[:, 10 * number : 10 * number + 4] += each[:, None]
    links = link_areas(values, max_lag=2, fdr=0.01)
    found = zip(links["source"] // 10, links["target"] // 10, links["indirect"], strict=True)
    assert set(found) == {(0, 1, False), (1, 2, False), (0, 2, True)}


def test_a_trend_that_differs_from_place_to_place_makes_no_link():
    slopes = ndimage.gaussian_filter(np.random.default_rng(50).normal(size=SHAPE), 2, mode="wrap")
    trend = np.linspace(0, 2, 300)[:, None, None] * slopes / slopes.std()
    assert link_areas(planted(0) + trend, max_lag=2).empty
    links = link_areas(planted(1, (0, 0, 1.5), (15, 2, -1.5)) + trend, max_lag=3, fdr=0.01)
    assert columns(links) == [(0, 15, 2)]


def test_a_field_without_areas_says_so():
    links = link_areas(red(np.random.default_rng(0), (60, 12, 12), 0.95), max_lag=2)
    assert links.empty
    assert {"source", "target_x", "q_value"} <= set(links)
    assert "no coherent areas" in links.attrs["notes"]
    assert "find_links" in links.attrs["notes"]


def test_a_record_too_short_to_test_gives_a_warning():
    with pytest.warns(DynconnWarning, match="16 times are too few"):
        links = link_areas(planted(0)[:16])
    assert links.empty
    assert not links.attrs["trusted"]


def test_a_cycle_that_is_left_in_gives_a_warning():
    cycle = np.cos(2 * np.pi * np.arange(300) / 12)[:, None, None] * np.sign(LAT)[:, None]
    with pytest.warns(DynconnWarning, match="regular cycle"):
        links = link_areas(planted(4) + 3 * cycle, max_lag=2)
    assert not links.attrs["trusted"]


@pytest.mark.parametrize("cycle_removed", [True, False])
def test_cells_that_freeze_together_are_not_linked(cycle_removed):
    values = red(np.random.default_rng(5), (360, 8, 20))
    for block in (np.s_[:, 2:5, 1:4], np.s_[:, 2:5, 14:17]):
        values[block] = 0.3 * values[block] + values[block][:, :1, :1] + 4
        values[block][np.arange(360) % 12 < 4] = -1.8
    field = dc.anomalies(values, 12, detrend=True) if cycle_removed else values
    for links in (
        link_areas(field, max_lag=2, fdr=0.01),
        dc.find_links(dc.whiten(field), fdr=0.01),
    ):
        assert "as under sea ice: 18. Their 2," in links.attrs["notes"]
        assert not (abs(links["source_x"] - links["target_x"]) > 9).any()


def test_dry_spells_at_random_times_are_not_taken_for_ice():
    rain = red(np.random.default_rng(0), (360, 10, 10)).clip(0)
    assert dc.anomalies(rain, 12).notnull().all()


@pytest.mark.parametrize("n_times", [72, 120])
def test_two_chance_standstills_in_a_short_record_are_not_taken_for_ice(n_times):
    values = red(np.random.default_rng(0), (n_times, 100, 100))
    values[np.arange(n_times) % 24 < 6, 0, 0] = -1.8
    masked = dc.anomalies(values, None).isnull().any("time").values
    assert np.argwhere(masked).tolist() == [[0, 0]]


@pytest.mark.parametrize("options", [{"fdr": 0}, {"max_lag": 76}, {"max_lag": 1.5}, {"shared": 1}])
def test_impossible_settings_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        link_areas(planted(0), **options)


@pytest.mark.slow
@pytest.mark.parametrize("common", [0, 0.6])
def test_smooth_fields_rarely_have_a_link(common):
    def field(seed):
        return planted(seed) + common * red(np.random.default_rng(seed + 500), (300, 1, 1))

    assert sum(len(link_areas(field(seed), max_lag=2)) > 0 for seed in range(40)) <= 4


def test_el_nino_leads_the_indian_ocean(public_data):
    sst = dc.read_field(public_data / "climate/HadISST_sst_5x5.nc")
    links = link_areas(dc.anomalies(sst, "monthly", detrend=True), max_lag=6).head(20)
    from_pacific = "abs(source_lat) <= 10 and 170 <= source_lon <= 280 and lag > 0"
    assert len(links.query(f"{from_pacific} and 40 <= target_lon <= 100 and correlation > 0"))

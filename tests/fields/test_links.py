import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import ndimage, signal, stats

import dynconn as dc
from dynconn.fields import links as links_module
from dynconn.fields import scan
from dynconn.fields.links import correlation_map, leading_links, search_links
from dynconn.fields.seasons import anomalies
from dynconn.fields.significance import CorrelationTest, normal_scores
from dynconn.fields.simulate import PAIR, logistic_lattice, oscillator_lattice

pytestmark = pytest.mark.filterwarnings("ignore::dynconn.core.errors.DynconnWarning")

SHAPE = (240, 8, 10)
SEASON = np.sin(2 * np.pi * np.arange(240) / 12)[:, None, None]


def red(noise):
    return signal.lfilter([1], [1, -0.6], noise, axis=0)


def planted(seed=0):
    """Cells (2, 2) and (5, 8), sites 22 and 58, share their noise. Some cells are land."""
    noise = np.random.default_rng(seed).standard_normal(SHAPE)
    noise[:, 5, 8] += noise[:, 2, 2]
    noise[:, :2, 5:] = np.nan
    coords = {"time": range(240), "lat": np.arange(-20.0, 20, 5), "lon": np.arange(100.0, 150, 5)}
    return xr.DataArray(red(noise), coords, list(coords))


def found(links):
    return [tuple(row) for row in links[["source", "target", "lag"]].to_numpy()]


@pytest.mark.parametrize("simulate", [oscillator_lattice, logistic_lattice])
def test_the_papers_pair_comes_first(simulate):
    assert found(dc.find_links(dc.whiten(simulate(), periodic="node")))[0] == (*PAIR, 0)


def test_a_link_is_described_on_the_fields_own_coordinates():
    whitened = dc.whiten(planted())
    links = dc.find_links(whitened)
    link, innovation = links.iloc[0], whitened["innovation"].values
    expected = np.corrcoef(innovation[:, 2, 2], innovation[:, 5, 8])[0, 1]
    assert found(links) == [(22, 58, 0)]
    assert list(link["source_lat":"target_lon"]) == [-10, 110, 5, 140]
    assert link["correlation"] == pytest.approx(expected)
    assert link["information"] == pytest.approx(-0.5 * np.log(1 - expected**2))
    assert correlation_map(whitened["innovation"], 22)[5, 8] == pytest.approx(expected)
    assert links.attrs["trusted"]


@pytest.mark.parametrize(("source", "target"), [(5, 30), (30, 5)])
def test_a_lagged_link_has_its_direction_and_lag(source, target):
    noise = np.random.default_rng(0).standard_normal((400, 40))
    noise[3:, target] -= 0.6 * noise[:-3, source]
    whitened = dc.whiten(red(noise))
    links = dc.find_links(whitened, max_lag=4, fdr=0.001)
    assert found(links) == [(source, target, 3)]
    assert links["correlation"][0] < -0.4
    assert dc.find_links(whitened, fdr=0.001).empty


def test_the_way_a_grid_is_stored_does_not_matter():
    def places(field):
        link = dc.find_links(dc.whiten(field)).iloc[0]
        ends = {(link[f"{end}_lat"], link[f"{end}_lon"]) for end in ("source", "target")}
        return ends, pytest.approx(np.log(link["q_value"]), rel=1e-4)

    field = planted()
    ends, significance = places(field)
    for stored in (
        field.transpose("lon", "lat", "time"),
        field[:, ::-1],
        field.expand_dims(level=[500], axis=1),
        field * 1e-13,
    ):
        other_ends, other = places(stored)
        assert (other_ends, other.expected) == (ends, significance)


@pytest.mark.parametrize("season", ["DJF", ("time", np.arange(1781, 2021))])
def test_a_files_own_season_coordinate_hides_no_link(season):
    links = dc.find_links(dc.whiten(planted().assign_coords(season=season)))
    assert found(links) == [(22, 58, 0)]
    pd.testing.assert_frame_equal(links, dc.find_links(dc.whiten(planted())))


def stations(field, seed=0):
    flat = field.stack(station=("lat", "lon")).reset_index("station")
    flat = flat.assign_coords(station=[f"s{site}" for site in range(80)])
    return flat.isel(station=np.random.default_rng(seed).permutation(80))


def test_stations_in_any_order_give_the_link_of_the_grid():
    link = dc.find_links(dc.whiten(stations(planted()))).iloc[0]
    on_grid = dc.find_links(dc.whiten(planted())).iloc[0]
    assert {link["source_station"], link["target_station"]} == {"s22", "s58"}
    assert link["correlation"] == pytest.approx(on_grid["correlation"], abs=1e-4)


@pytest.mark.parametrize(
    "whitened",
    [
        lambda: dc.whiten(planted(), periodic="lon"),
        lambda: dc.whiten(anomalies(planted(), 12, detrend=True), k=np.inf),
        lambda: dc.whiten(stations(planted())),
        lambda: dc.whiten(planted().stack(station=("lat", "lon"))),
        lambda: dc.whiten(planted(), neighbours=[(site, site + 1) for site in range(79)]),
    ],
)
def test_links_survive_a_netcdf_round_trip(whitened, tmp_path):
    result = whitened()
    result.to_netcdf(tmp_path / "whitened.nc")
    before, after = (
        dc.find_links(each, max_lag=1)
        for each in (result, xr.load_dataset(tmp_path / "whitened.nc"))
    )
    assert len(before)
    pd.testing.assert_frame_equal(before, after, check_dtype=False)
    assert before.attrs == after.attrs


def test_blocks_give_the_q_values_of_the_whole_matrix(monkeypatch):
    noise = np.random.default_rng(1).standard_normal((200, 30))
    noise[1:, 20:] += 0.3 * noise[:-1, :10]
    noise[:, 10:15] += 0.3 * noise[:, 25:]
    whitened = dc.whiten(noise)
    test = CorrelationTest(whitened["innovation"].values.T, whitened["site_parameters"].values)
    rows, columns = np.indices((30, 30))
    family = {0: np.nonzero(columns - rows > 2), 1: np.nonzero(abs(columns - rows) > 2)}
    p = [test.between(slice(30), slice(30), lag).p_values(pairs) for lag, pairs in family.items()]
    expected = np.sort(stats.false_discovery_control(np.concatenate(p)))

    monkeypatch.setattr(links_module, "AREA_STEPS", 0)  # every link is then a group of its own
    monkeypatch.setattr(scan, "ROWS", 4)
    monkeypatch.setattr(scan, "COLUMNS", 7)
    links = dc.find_links(whitened, max_lag=1, fdr=0.2, min_steps=3)
    assert links.attrs["n_tests"] == len(expected)
    assert len(links) > 10
    np.testing.assert_allclose(np.sort(links["q_value"]), expected[expected <= 0.2])


def test_p_values_of_gaussian_series_are_close_to_pearsons():
    series = np.random.default_rng(0).standard_normal((20, 3000))
    tests = CorrelationTest(series, np.ones(20)).between(slice(1), slice(1, None), 0)
    expected = stats.pearsonr(series[:1], series[1:], axis=1).pvalue
    np.testing.assert_allclose(tests.p_values(np.s_[0, :]), expected, atol=0.08)


def test_normal_scores_keep_ties_and_gaps():
    scores = normal_scores(np.array([[3, 0, np.nan, 0, 9.0]]))[0]
    expected = stats.norm.ppf((np.array([3, 1.5, np.nan, 1.5, 4]) - 0.375) / 4.25)
    np.testing.assert_allclose(scores, expected)


LINK_FREE = {
    "heavy tails": lambda rng: red(rng.standard_t(2, SHAPE)),
    "70 % zeros": lambda rng: np.maximum(red(rng.standard_normal(SHAPE)) - 0.65, 0) ** 1.5,
    "gaps": lambda rng: np.where(rng.random(SHAPE) < 0.02, np.nan, red(rng.normal(size=SHAPE))),
    "shared gaps": lambda rng: np.where(SEASON > -0.1, red(rng.normal(size=SHAPE)), np.nan),
    "seasonal variance": lambda rng: red(rng.standard_normal(SHAPE) * 2**SEASON),
    "short anomalies": lambda rng: anomalies(red(rng.standard_normal(SHAPE))[:60], 12),
    "smooth": lambda rng: ndimage.gaussian_filter(red(rng.normal(size=SHAPE)), (0, 0.9, 0.9)),
}


@pytest.mark.parametrize("kind", LINK_FREE)
def test_link_free_fields_rarely_have_a_link(kind):
    fields = (LINK_FREE[kind](np.random.default_rng(seed)) for seed in range(12))
    assert sum(not dc.find_links(dc.whiten(field)).empty for field in fields) <= 2


def test_cells_on_either_side_of_a_masked_one_are_not_a_link():
    field = oscillator_lattice(2000, pair=None).values
    field[:, 21] = field[:, 19] + np.random.default_rng(0).normal(0, 0.2, 2000)
    field[:, 20] = np.nan
    assert (19, 21, 0) not in found(dc.find_links(dc.whiten(field, periodic="x")))


def test_the_seam_of_a_curvilinear_volume_is_not_a_link():
    lat, lon = np.meshgrid(np.arange(-20.0, 25, 10), np.arange(0, 360, 12.0), indexing="ij")
    noise = np.random.default_rng(0).standard_normal((400, 3, 5, 30))
    values = ndimage.gaussian_filter(noise, (0, 0, 0, 0.6), mode="wrap")
    coords = {"lat": (("j", "i"), lat), "lon": (("j", "i"), lon)}
    links = dc.find_links(dc.whiten(xr.DataArray(values, coords, ("time", "z", "j", "i"))))
    assert links.query("abs(source_i - target_i) == 29").empty


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda noise, rng: noise + np.tile(noise[:12], (20, 1, 1)), "failed in time"),
        (
            lambda noise, rng: noise + rng.normal(size=(240, 1, 1)) * rng.normal(size=(8, 10)),
            "in space",
        ),
        (lambda noise, rng: np.exp(noise), "not Gaussian"),
        (lambda noise, rng: noise * (rng.random(SHAPE) < 0.03), "a few extreme samples"),
    ],
)
def test_failed_whitening_is_announced(spoil, message):
    rng = np.random.default_rng(0)
    whitened = dc.whiten(spoil(rng.standard_normal(SHAPE), rng))
    with pytest.warns(dc.DynconnWarning, match=message):
        links = dc.find_links(whitened)
    assert message in links.attrs["warnings"]
    assert not links.attrs["trusted"]


def test_links_that_a_large_scale_signal_leaves_on_the_border_are_announced():
    rng = np.random.default_rng(0)
    field = rng.standard_normal((240, 14, 14)) + 3 * rng.standard_normal((240, 1, 1))
    links = dc.find_links(dc.whiten(field, k=4))
    assert (links["edge_ends"].head(20) == 2).all()
    assert "gather on edges" in links.attrs["warnings"]


def test_shape_diagnostics_equal_scipys():
    whitened = dc.whiten(np.random.default_rng(0).gamma(2, size=(300, 12)))
    checks = search_links(whitened).diagnostics
    np.testing.assert_allclose(checks["skewness"], stats.skew(whitened["innovation"].values))
    np.testing.assert_allclose(checks["kurtosis"], stats.kurtosis(whitened["innovation"].values))


def test_links_between_the_same_two_areas_form_one_group():
    noise = np.random.default_rng(0).standard_normal((600, 60))
    shared = np.random.default_rng(1).standard_normal((2, 600, 1))
    noise[:, [10, 11, 40, 41]] += 1.5 * shared[0]
    noise[:, [20, 55]] += shared[1]
    links = dc.find_links(dc.whiten(noise, k=np.inf), fdr=0.001)
    assert list(leading_links(links)["n_links"]) == [4, 1]
    assert list(links["echo"]) == [False, True, True, True, False]
    last = links.loc[links["p_value"].idxmax()]
    assert last["q_value"] == pytest.approx(
        last["p_value"] * links.attrs["n_tests"] / 2, rel=1e-9, abs=0
    )


def test_shared_noise_gives_no_direction_but_as_an_echo():
    links = dc.find_links(dc.whiten(oscillator_lattice(4096), periodic="node"), max_lag=3)
    assert links["lag"].any()
    assert found(leading_links(links)) == [(*PAIR, 0)]
    assert "take no direction" in links.attrs["notes"]


def test_a_flood_is_cut_short_with_a_warning(monkeypatch):
    monkeypatch.setattr(scan, "MAX_LINKS", 20)
    monkeypatch.setattr(links_module, "MAX_LINKS", 20)
    rng = np.random.default_rng(0)
    field = rng.standard_normal((200, 40)) + rng.standard_normal((200, 1))
    links = dc.find_links(dc.whiten(field, k=np.inf), min_steps=3)
    assert len(links) == 20
    assert "Only the 20 most significant" in links.attrs["warnings"]


def test_no_links_is_an_empty_table_with_every_column():
    empty = dc.find_links(dc.whiten(planted()), fdr=1e-200)
    assert empty.empty
    assert list(empty) == list(dc.find_links(dc.whiten(planted())))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda field: dc.find_links(field), "result of `whiten"),
        (lambda field: dc.find_links(dc.whiten(field), fdr=5), "between 0 and 1"),
        (lambda field: dc.find_links(dc.whiten(field), max_lag=100), "from 0 to 59"),
        (lambda field: dc.find_links(dc.whiten(field[:, 4, :3])), "No pair can be tested"),
    ],
)
def test_bad_calls_are_refused(call, message):
    with pytest.raises(dc.InputError, match=message):
        call(planted())


def test_noise_shared_by_two_cells_of_hadisst_is_found(public_data):
    field = anomalies(dc.read_field(public_data / "climate/HadISST_sst_5x5.nc"))
    noise = np.random.default_rng(0).standard_normal(len(field))
    for cell in ({"lat": -15, "lon": 80}, {"lat": 10, "lon": 200}):
        field.loc[cell] += 0.7 * float(field.loc[cell].std()) * noise
    links = dc.find_links(dc.whiten(field))
    assert list(links.loc[0, "source_lat":"target_lon"]) == [-15, 80, 10, 200]
    assert len(links) < 0.05 * links.attrs["n_tests"]


def test_a_smooth_public_field_with_a_pole_is_not_trusted(public_data):
    links = dc.find_links(dc.whiten(dc.read_field(public_data / "climate/hgt_djf.nc")))
    assert "48 sites with a copy" in links.attrs["notes"]
    assert "failed nearby" in links.attrs["warnings"]
    assert not links.attrs["trusted"]

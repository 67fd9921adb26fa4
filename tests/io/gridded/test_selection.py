import numpy as np
import pandas as pd
import pytest
import xarray as xr

from dynconn.core.errors import InputError

pytestmark = pytest.mark.filterwarnings("error::dynconn.core.errors.DynconnWarning")


def test_choices_are_listed_and_can_be_made(sst, through_file):
    both = xr.Dataset({"sst": sst, "ice": sst.expand_dims(member=[1, 2])})
    with pytest.raises(InputError, match=r"sst \(time, lat, lon\), ice"):
        through_file(both)
    with pytest.raises(InputError, match="Did you mean 'sst'"):
        through_file(both, variable="SST")
    with pytest.raises(InputError, match="Choose one with `select`"):
        through_file(both, variable="ice")
    with pytest.raises(InputError, match="its values are 1, 2"):
        through_file(both, variable="ice", select={"member": 3})
    select = {"member": 2, "lat": [15, -5], "time": ["2000-03", 2000]}
    part = through_file(both, variable="ice", select=select)
    np.testing.assert_array_equal(part, sst[2:12, 1:])


@pytest.mark.parametrize("ends", [[-60, 60], [300, 60], ["-60.5", "70"]])
def test_a_range_of_longitude_may_cross_the_meridian(sst, through_file, ends):
    assert through_file(sst, select={"lon": ends})["lon"].values.tolist() == [0, 60, 300]


@pytest.mark.parametrize("last", ["2000-12-31", "2000-12-30", "2000-12", 2000, "Dec 2000"])
def test_a_range_may_end_on_a_day_that_the_calendar_lacks(sst, through_file, last):
    days = xr.date_range("2000-12-20 12:00", periods=24, calendar="360_day")
    field = through_file(sst.assign_coords(time=days), select={"time": ["2000-02-31", last]})
    assert field["time"].dt.day.values.tolist() == list(range(20, 31))


@pytest.mark.parametrize(
    ("name", "steps", "wanted"),
    [
        ("step", pd.to_timedelta([0, 24], "h"), "24h"),
        ("horizon", pd.to_timedelta([6, 12], "h"), 12),
        ("leadtime", [1, 2], 2),
        ("L", xr.Variable("L", [0.5, 1.5], {"standard_name": "forecast_period"}), 1.5),
    ],
)
def test_forecast_steps_are_no_space_axis(sst, through_file, name, steps, wanted):
    forecasts = xr.concat([0 * sst, sst], name).assign_coords({name: steps})
    with pytest.raises(InputError, match=f"'{name}' lists 2 versions.*`select`"):
        through_file(forecasts)
    np.testing.assert_array_equal(through_file(forecasts, select={name: wanted}), sst)


@pytest.mark.parametrize(
    "attrs",
    [{"units": units} for units in ("degrees_east", "degree_east", "degrees_E", "degreeE")]
    + [{"standard_name": "longitude"}, {"units": "degrees_east", "valid_range": [-180.0, 180]}],
)
@pytest.mark.parametrize("key", ["X", "lon"])
def test_longitude_is_known_by_its_attributes(sst, through_file, attrs, key):
    data = sst.rename(lon="X").assign_coords(X=("X", sst["lon"].values, attrs))
    assert through_file(data)["X"].values.tolist() == [0, 60, 120, 180, 240, 300]
    assert through_file(data, select={key: [-60, 20]})["X"].values.tolist() == [0, 300]


def test_a_box_masks_a_curvilinear_grid_and_picks_stations(sst, through_file):
    lat, lon = (
        np.add.outer(sst["lat"].values, np.arange(6)),
        np.add.outer([0, 9, 18, 27], sst["lon"].values),
    )
    inside = (lat >= -3) & (lat <= 16) & ((lon >= 300) | (lon <= 70))
    box = {"lat": [-3, 16], "lon": [-60, 70]}
    curved = {"nav_lat": (("y", "x"), lat), "nav_lon": (("y", "x"), lon)}
    data = xr.DataArray(sst.values, {"time": sst["time"], **curved}, ("time", "y", "x"), "sst")
    np.testing.assert_array_equal(through_file(data, select=box), np.where(inside, sst, np.nan))
    stations = data.stack(site=["y", "x"], create_index=False)
    np.testing.assert_array_equal(through_file(stations, select=box), sst.values[:, inside])


def test_a_range_of_long_station_numbers_takes_no_neighbours(sst, through_file):
    gauges = sst[:, 1].rename(lon="station").assign_coords(station=6_335_000 + np.arange(6))
    part = through_file(gauges, select={"station": [6_335_002, 6_335_003]})
    xr.testing.assert_equal(part, gauges[:, 2:4])

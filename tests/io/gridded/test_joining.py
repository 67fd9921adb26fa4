import numpy as np
import pandas as pd
import pytest
import xarray as xr

from dynconn.core.errors import DynconnWarning, InputError
from dynconn.io.fields import open_field, read_field

pytestmark = pytest.mark.filterwarnings("error::dynconn.core.errors.DynconnWarning")


@pytest.mark.parametrize(
    "change",
    [
        lambda part: part,
        lambda part: part.assign_coords(lat=part["lat"] + 8e-6),
        lambda part: part[:, ::-1].T,
        lambda part: part.assign_coords(lon=(part["lon"] + 180) % 360 - 180).sortby("lon"),
        lambda part: part.rename(lat="latitude", lon="longitude"),
    ],
)
def test_files_are_joined_along_time(sst, yearly, tmp_path, change):
    pattern = yearly(sst[:12], change(sst[12:]))
    for path in pattern, sorted(tmp_path.glob("*.nc")):
        xr.testing.assert_allclose(read_field(path), sst)
    assert open_field(pattern).coords.equals(sst.coords)
    xr.testing.assert_allclose(read_field(pattern, select={"time": 2000}), sst[:12])


def test_files_of_one_step_each(sst, yearly):
    xr.testing.assert_allclose(read_field(yearly(*sst[:3], sst[3:4])), sst[:4])


def test_times_are_selected_among_files_of_one_step_each(sst, yearly):
    pattern = yearly(*sst[10:14])
    xr.testing.assert_allclose(read_field(pattern, select={"time": 2001}), sst[12:14])
    with pytest.raises(InputError, match="asks for time = 1990"):
        read_field(pattern, select={"time": 1990})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda sst: sst[11:], r"sst.9.nc, which ends at 2000-12-01, and sst.8.nc.* overlap"),
        (lambda sst: sst[12:, 1:], "not on the grid"),
        (lambda sst: sst[12:].assign_coords(lon=sst["lon"] + 30), "not on the grid"),
        (lambda sst: sst[12:].assign_attrs(units="degC"), "is in degC and sst.9.nc in K"),
        (lambda sst: sst[12:].convert_calendar("noleap"), "one calendar"),
        (lambda sst: sst[12:].rename("ice"), "several variables"),
    ],
)
def test_files_that_do_not_fit_together_are_refused(sst, yearly, change, message):
    with pytest.raises(InputError, match=message):
        read_field(yearly(sst[:12].assign_attrs(units="K"), change(sst)))


def test_a_hole_between_files_is_told(sst, yearly, tmp_path):
    with pytest.warns(DynconnWarning, match="ends at 2000-12-01.*starts at 2001-02-01"):
        assert len(read_field(yearly(sst[:12], sst[13:]))) == 23
    with pytest.raises(InputError, match="nothing matches"):
        read_field(tmp_path / "ice.*.nc")


def test_differing_levels_are_told_in_the_same_order_on_every_run(sst, yearly):
    names = ["depth", "height", "level", "sigma"]
    first, second = (sst.assign_coords(dict.fromkeys(names, value)) for value in (1, 2))
    with pytest.warns(DynconnWarning):
        told = read_field(yearly(first[:12], second[12:])).attrs["warnings"]
    assert told.splitlines() == [f"sst.8.nc has {name} = 2, and sst.9.nc 1." for name in names]


@pytest.mark.parametrize("days_per_file", [1, 4, 12])
def test_forecasts_have_the_same_dates_however_they_are_filed(sst, tmp_path, days_per_file):
    starts = pd.date_range("2000-01-25", periods=12)
    forecasts = sst[:12].assign_coords(
        time=("time", starts, {"standard_name": "forecast_reference_time"}),
        valid_time=("time", starts + pd.Timedelta("2D"), {"standard_name": "time"}),
    )
    for first in range(0, 12, days_per_file):
        forecasts[first : first + days_per_file].squeeze().to_netcdf(tmp_path / f"{first}.nc")
    field = read_field(tmp_path / "*.nc", select={"time": ["2000-01-28", "2000-02-05"]})
    np.testing.assert_array_equal(field["time"], pd.date_range("2000-01-28", "2000-02-05"))
    np.testing.assert_array_equal(field, sst[1:10])
    assert "dated by valid_time" in field.attrs["notes"]

import numpy as np
import pytest
import xarray as xr

from dynconn.data.containers import as_field
from dynconn.data.grids import time_steps

pytestmark = pytest.mark.filterwarnings("error::dynconn.core.errors.DynconnWarning")


@pytest.mark.parametrize(
    ("units", "calendar", "step"),
    [
        ("days since 0001-01-15", "360_day", 30),
        ("days since 2400-01-15", "noleap", 365 / 12),
        ("hours since 1-1-1 00:00:0.0", "gregorian", 730.5),
        ("months since 1960-01-01", "360", 1),
        ("months since 1960-01-15", "standard", 1),
    ],
)
def test_any_calendar_gives_the_months(sst, through_file, units, calendar, step):
    first = 17_522_904 + 360 if "hours" in units else 0
    time = ("time", first + step * np.arange(24), {"units": units, "calendar": calendar})
    field = through_file(sst.assign_coords(time=time))
    assert field["time"].dt.month.values.tolist() == 2 * list(range(1, 13))
    np.testing.assert_allclose(time_steps(field), 30.4, atol=0.5)


def test_the_absolute_time_axis_of_cdo(sst, through_file):
    stamps = sst["time"].dt.strftime("%Y%m%d").astype(float).values
    field = through_file(sst.assign_coords(time=("time", stamps, {"units": "day as %Y%m%d.%f"})))
    xr.testing.assert_equal(field, sst)


@pytest.mark.parametrize(
    ("form", "kind"),
    [("%Y%m%d", "i4"), ("%Y%m%d", float), ("%Y%m", int), ("%Y%m%d%H", int), ("%Y-%m-%d", object)],
)
def test_times_that_spell_dates(sst, through_file, form, kind):
    spelt = sst.assign_coords(time=sst["time"].dt.strftime(form).values.astype(kind))
    xr.testing.assert_equal(through_file(spelt.rename(time="date")), sst)
    xr.testing.assert_equal(through_file(spelt, select={"time": [20000301, 2000]}), sst[2:12])
    xr.testing.assert_equal(as_field(spelt), sst)


@pytest.mark.parametrize("calendar", ["standard", "noleap", "360_day"])
def test_spelt_days_show_their_calendar(sst, calendar):
    days = xr.date_range("2000-02-20", periods=24, calendar=calendar).strftime("%Y%m%d")
    assert (time_steps(as_field(sst.assign_coords(time=days.astype(int)))) == 1).all()
    assert as_field(sst.assign_coords(time=200_001 + np.arange(24)))["time"].dtype.kind == "i"


@pytest.mark.parametrize("calendar", ["standard", "noleap", "360_day"])
def test_the_bounds_decide_the_month(sst, through_file, calendar):
    edges = xr.date_range("2000-01-01", periods=25, freq="MS", calendar=calendar).values
    data = sst.assign_coords(time=edges[1:]).to_dataset()
    data["period"] = ("time", "nv"), np.c_[edges[:-1], edges[1:]]
    data["time"].attrs["bounds"] = "period"
    data["time"].encoding["units"] = "days since 1990-01-01"
    field = through_file(data, select={"time": 2000})
    assert field["time"].dt.month.values.tolist() == list(range(1, 13))
    np.testing.assert_array_equal(field, sst[:12])


@pytest.mark.parametrize("years", [np.float32(np.arange(24) / 12), (np.arange(24) / 12).round(3)])
def test_rounded_fractions_of_a_year_keep_their_month(sst, through_file, years):
    field = through_file(sst.assign_coords(time=("time", years, {"units": "years since 1948-1-1"})))
    assert field["time"].dt.month.values.tolist() == 2 * list(range(1, 13))

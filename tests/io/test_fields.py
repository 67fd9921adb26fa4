import sys

import netCDF4
import nibabel
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from dynconn.core.errors import DynconnWarning, InputError
from dynconn.data.grids import time_steps
from dynconn.io.fields import open_field, read_field
from dynconn.io.store import load, save

pytestmark = pytest.mark.filterwarnings("error::dynconn.core.errors.DynconnWarning")


@pytest.fixture
def sst():
    values = 280 + np.random.default_rng(0).standard_normal((24, 4, 6))
    values[:, 0, :2] = np.nan
    time = pd.date_range("2000-01-01", periods=24, freq="MS")
    coords = {"time": time, "lat": [-15.0, -5, 5, 15], "lon": 60.0 * np.arange(6)}
    return xr.DataArray(values, coords, name="sst")


@pytest.fixture
def through_file(tmp_path):
    def write_and_read(data, write=None, **options):
        data.to_netcdf(tmp_path / "f.nc", **write or {})
        field = read_field(tmp_path / "f.nc", **options)
        assert open_field(tmp_path / "f.nc", **options).coords.equals(field.coords)
        save(field, tmp_path / "saved.nc")
        xr.testing.assert_equal(load(tmp_path / "saved.nc"), field)
        return field

    return write_and_read


def test_the_layout_of_a_file_does_not_change_the_field(sst, through_file):
    bounded = sst.to_dataset().assign(
        limits=(("time", "nv"), np.ones((24, 2))), area=sst[0].variable
    )
    bounded["time"].attrs["bounds"] = "limits"
    bounded["time"].encoding["units"] = "days since 1900-01-01"
    for data, write in [
        (sst, {"format": "NETCDF3_CLASSIC"}),
        (sst, {"group": "ocean/surface"}),
        (sst.transpose("lat", "lon", "time"), {}),
        (sst.rename(time="valid_time").expand_dims(level=[500], axis=1), {}),
        (sst[::-1, ::-1], {}),
        (xr.concat([sst, sst[..., :1].assign_coords(lon=[360.0])], "lon"), {}),
        (bounded, {}),
    ]:
        field = through_file(data, write).drop_vars("level", errors="ignore")
        xr.testing.assert_equal(field.sortby("lat"), sst)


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


@pytest.mark.parametrize(
    ("kind", "attrs", "flag"),
    [
        (
            "i2",
            {"scale_factor": 0.01, "add_offset": 280.0, "missing_value": np.int16(32766)},
            32766,
        ),
        ("i2", {"scale_factor": 0.01, "add_offset": 280.0, "valid_range": [150.0, 350]}, 32000),
        ("i2", {"scale_factor": 0.01, "add_offset": 280.0, "valid_min": np.int16(-900)}, -901),
        ("i2", {"scale_factor": 0.01, "add_offset": 280.0}, netCDF4.default_fillvals["i2"]),
        ("i2", {"scale_factor": 0.005, "_Unsigned": "true", "valid_max": np.int16(-2)}, -1),
        ("f4", {"missing_value": [1e20, -5.0]}, 1e20),
        ("f4", {}, netCDF4.default_fillvals["f4"]),
    ],
)
def test_packed_and_missing_values_follow_cf(sst, tmp_path, kind, attrs, flag):
    stored = (sst.fillna(280).values - attrs.get("add_offset", 0)) / attrs.get("scale_factor", 1)
    stored = stored.round().astype(int).astype(kind) if kind == "i2" else stored.astype(kind)
    stored[sst.isnull()] = flag
    with netCDF4.Dataset(tmp_path / "f.nc", "w") as file:
        for dim, size in sst.sizes.items():
            file.createDimension(dim, size)
        variable = file.createVariable("sst", kind, sst.dims)
        variable[:] = stored
        variable.setncatts(attrs)
    np.testing.assert_allclose(read_field(tmp_path / "f.nc"), sst, atol=0.006)


def test_an_undeclared_flag_is_masked_with_a_warning(sst, through_file):
    with pytest.warns(DynconnWarning, match="48 values are exactly -1000"):
        xr.testing.assert_equal(through_file(sst.fillna(-1000)), sst)
    depths = (1000 * (sst - 280)).clip(-1000)
    xr.testing.assert_equal(through_file(depths), depths)


def test_a_curvilinear_grid_keeps_its_positions(sst, through_file):
    lat = np.add.outer(sst["lat"].values, np.arange(6))
    dims = ("time_counter", "y", "x")
    data = xr.Dataset({"tos": (dims, sst.values), "nav_lat": (dims[1:], lat)})
    field = through_file(data)
    assert field.dims == ("time", "y", "x")
    np.testing.assert_array_equal(field["nav_lat"], lat)


def test_gathered_cells_return_to_their_grid(sst, through_file):
    cells = np.flatnonzero(sst[0].notnull())
    data = xr.Dataset(
        {"sst": (("time", "sea"), sst.values.reshape(24, -1)[:, cells])},
        {**sst.coords, "sea": ("sea", cells, {"compress": "lat lon"})},
    )
    xr.testing.assert_equal(through_file(data), sst)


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


def test_the_absolute_time_axis_of_cdo(sst, through_file):
    stamps = sst["time"].dt.strftime("%Y%m%d").astype(float).values
    field = through_file(sst.assign_coords(time=("time", stamps, {"units": "day as %Y%m%d.%f"})))
    xr.testing.assert_equal(field, sst)


def test_a_mask_is_matched_by_its_coordinates(sst, through_file, tmp_path):
    sea = (sst["lat"] > 0) & (sst["lon"] > 100)
    sea[::-1].T.astype("i1").rename("sea").to_netcdf(tmp_path / "mask.nc")
    np.save(tmp_path / "mask.npy", sea.values)
    for name in "mask.nc", "mask.npy":
        xr.testing.assert_equal(through_file(sst, mask=tmp_path / name), sst.where(sea))
    with pytest.raises(InputError, match="not on the grid"):
        through_file(sst.assign_coords(lon=sst["lon"] + 1), mask=tmp_path / "mask.nc")


@pytest.mark.parametrize("file_format", ["NETCDF3_CLASSIC", "NETCDF4"])
@pytest.mark.parametrize("missing", [8, 2000])
def test_a_cut_file_is_refused_rather_than_padded(sst, tmp_path, file_format, missing):
    sst.to_netcdf(path := tmp_path / "f.nc", format=file_format, unlimited_dims=["time"])
    path.write_bytes(path.read_bytes()[:-missing])
    with pytest.raises(InputError, match="cut short"):
        read_field(path)


def test_a_bare_array_is_time_first_unless_its_last_axis_is_far_longer(sst, tmp_path):
    np.save(tmp_path / "f.npy", sst.values)
    np.testing.assert_array_equal(read_field(tmp_path / "f.npy"), sst)
    np.save(tmp_path / "f.npy", np.moveaxis(sst.values, 0, -1))
    with pytest.warns(DynconnWarning, match="last axis is taken as time"):
        np.testing.assert_array_equal(read_field(tmp_path / "f.npy"), sst)


def test_nifti_with_and_without_a_mask(tmp_path, monkeypatch):
    values = 100 + np.random.default_rng(0).standard_normal((4, 5, 3, 20))
    values[0] = 0
    inside = np.zeros((4, 5, 3), np.uint8)
    inside[2:] = 1
    affine = np.diag([-2.0, 2, 3, 1])
    image = nibabel.Nifti1Image(values, affine)
    image.header.set_zooms((2, 2, 3, 1500))
    image.header.set_xyzt_units("mm", "msec")
    nibabel.save(image, bold := tmp_path / "bold.nii.gz")
    nibabel.save(nibabel.Nifti1Image(inside, affine), tmp_path / "mask.nii")
    nibabel.save(
        nibabel.Nifti1Image(inside, 2 * affine - np.diag([0, 0, 0, 1])), tmp_path / "far.nii"
    )

    field = read_field(bold, mask=tmp_path / "mask.nii")
    np.testing.assert_array_equal(field, np.where(inside, np.moveaxis(values, -1, 0), np.nan))
    assert (field["time"][1], field["x"][1]) == (1.5, -2)
    assert open_field(bold).sizes == field.sizes
    assert read_field(bold).isnull().sum() == values[0].size
    with pytest.raises(InputError, match="lies elsewhere"):
        read_field(bold, mask=tmp_path / "far.nii")
    with pytest.raises(InputError, match="single volume"):
        read_field(tmp_path / "mask.nii")
    monkeypatch.setitem(sys.modules, "nibabel", None)
    with pytest.raises(InputError, match="pip install nibabel"):
        read_field(bold)


@pytest.mark.parametrize("name", ["HadISST_sst_5x5", "hgt_djf", "sst_ndjfm_anom"])
def test_public_fields_read_as_in_netcdf4(public_data, name):
    field = read_field(public_data / f"climate/{name}.nc")
    with netCDF4.Dataset(public_data / f"climate/{name}.nc") as file:
        np.testing.assert_array_equal(field, np.ma.filled(file[field.name][:], np.nan).squeeze())


def test_a_mask_may_count_longitude_the_other_way(sst, through_file, tmp_path):
    sea = (sst["lat"] > 0) & (sst["lon"] > 200)
    turned = sea.assign_coords(lon=(sea["lon"] + 180) % 360 - 180).sortby("lon")
    turned.astype("i1").rename("sea").to_netcdf(tmp_path / "mask.nc")
    xr.testing.assert_equal(through_file(sst, mask=tmp_path / "mask.nc"), sst.where(sea))

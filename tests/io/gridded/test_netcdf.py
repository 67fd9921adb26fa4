import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from dynconn.core.errors import DynconnWarning, InputError
from dynconn.io.fields import read_field

pytestmark = pytest.mark.filterwarnings("error::dynconn.core.errors.DynconnWarning")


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


@pytest.mark.parametrize("file_format", ["NETCDF3_CLASSIC", "NETCDF4"])
@pytest.mark.parametrize("missing", [8, 2000])
def test_a_cut_file_is_refused_rather_than_padded(sst, tmp_path, file_format, missing):
    sst.to_netcdf(path := tmp_path / "f.nc", format=file_format, unlimited_dims=["time"])
    path.write_bytes(path.read_bytes()[:-missing])
    with pytest.raises(InputError, match="cut short"):
        read_field(path)


@pytest.mark.parametrize("name", ["HadISST_sst_5x5", "hgt_djf", "sst_ndjfm_anom"])
def test_public_fields_read_as_in_netcdf4(public_data, name):
    field = read_field(public_data / f"climate/{name}.nc")
    with netCDF4.Dataset(public_data / f"climate/{name}.nc") as file:
        np.testing.assert_array_equal(field, np.ma.filled(file[field.name][:], np.nan).squeeze())


def test_the_final_and_the_preliminary_months_of_era5_are_one_field(sst, through_file):
    final = sst["time"] < sst["time"][21]
    both = xr.concat([sst.where(final), sst.where(~final)], pd.Index([1, 5], name="expver"))
    xr.testing.assert_equal(through_file(both), sst)


@pytest.mark.parametrize("dropped", ["XTIME", "Times"])
def test_the_output_of_wrf(sst, through_file, dropped):
    dims = ("Time", "south_north", "west_east")
    lat = np.broadcast_to(sst["lat"].values[:, None], sst.shape)
    text = sst["time"].dt.strftime("%Y-%m-%d_%H:%M:%S").values.astype("S19")
    data = xr.Dataset(
        {"T2": (dims, sst.values), "Times": ("Time", text)},
        {"XLAT": (dims, lat, {"units": "degree_north"}), "XTIME": ("Time", sst["time"].values)},
    )
    field = through_file(data.drop_vars(dropped), select={"time": 2001, "lat": [0, 20]})
    np.testing.assert_array_equal(field, sst.where(sst["lat"] > 0)[12:])
    np.testing.assert_array_equal(field["time"], sst["time"][12:])
    assert field["XLAT"].dims == dims[1:]

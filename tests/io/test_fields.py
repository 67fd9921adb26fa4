import gzip
import sys
import zipfile

import netCDF4
import nibabel
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from dynconn.core.errors import DynconnWarning, InputError
from dynconn.data.containers import as_field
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


@pytest.fixture
def yearly(tmp_path):
    """Save each part with its own time origin and packing, and give the pattern."""

    def save(*parts):
        for number, part in enumerate(parts):
            since = f"hours since {2000 + number}-01-01"
            packing = {"dtype": "i4", "scale_factor": 1e-6 * (1 + number), "_FillValue": -1}
            encoding = {"time": {"units": since}, part.name: packing}
            part.to_netcdf(tmp_path / f"sst.{9 - number}.nc", encoding=encoding)
        return str(tmp_path / "sst.*.nc")

    return save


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


@pytest.mark.parametrize("last", ["2000-12-31", "2000-12-30", "2000-12", 2000, "Dec 2000"])
def test_a_range_may_end_on_a_day_that_the_calendar_lacks(sst, through_file, last):
    days = xr.date_range("2000-12-20 12:00", periods=24, calendar="360_day")
    field = through_file(sst.assign_coords(time=days), select={"time": ["2000-02-31", last]})
    assert field["time"].dt.day.values.tolist() == list(range(20, 31))


def test_archives_are_opened_whatever_they_are_called(sst, yearly, tmp_path):
    yearly(sst[:12], sst[12:], sst.rename("rain"))
    with zipfile.ZipFile(tmp_path / "era5.nc", "w") as archive:
        archive.writestr("README.txt", "thanks")
        for file in tmp_path.glob("sst.*"):
            archive.write(file, f"data/{file.name}")
    xr.testing.assert_allclose(read_field(tmp_path / "era5.nc", variable="sst"), sst)
    with pytest.raises(InputError, match="Choose one with `variable`: rain"):
        read_field(tmp_path / "era5.nc")
    (tmp_path / "rain.nc.gz").write_bytes(gzip.compress((tmp_path / "sst.7.nc").read_bytes()))
    xr.testing.assert_allclose(read_field(tmp_path / "rain.nc.gz"), sst)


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


def test_the_final_and_the_preliminary_months_of_era5_are_one_field(sst, through_file):
    final = sst["time"] < sst["time"][21]
    both = xr.concat([sst.where(final), sst.where(~final)], pd.Index([1, 5], name="expver"))
    xr.testing.assert_equal(through_file(both), sst)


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


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("version", [2, 3])
def test_zarr(sst, tmp_path, version):
    packing = {"sst": {"dtype": "i2", "scale_factor": 0.01, "_FillValue": -9, "add_offset": 280}}
    sst.to_dataset().to_zarr(tmp_path / "f.zarr", zarr_format=version, encoding=packing)
    field = read_field(tmp_path / "f.zarr", select={"lat": [-15, 5]})
    xr.testing.assert_allclose(field, sst[:, :3], atol=0.006)
    save(field, tmp_path / "saved.nc")


def test_grib_with_several_variables_and_steps(tmp_path):
    import eccodes

    values = np.random.default_rng(0).normal(size=(2, 3, 2, 31, 16))
    values[..., 0, :3] = np.nan
    with (tmp_path / "f.grib").open("wb") as file:
        for variable, day, step in np.ndindex(2, 3, 2):
            message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib2")
            keys = {"shortName": ["2t", "msl"][variable], "dataDate": 20000129 + day, "dataTime": 0}
            keys |= {"step": 24 * step, "bitmapPresent": 1, "bitsPerValue": 24}
            eccodes.codes_set_key_vals(message, keys)
            eccodes.codes_set_values(
                message, np.nan_to_num(values[variable, day, step], nan=9999).ravel()
            )
            eccodes.codes_write(message, file)
            eccodes.codes_release(message)
    with pytest.raises(InputError, match=r"msl.*t2m|t2m.*msl"):
        read_field(tmp_path / "f.grib")
    with pytest.raises(InputError, match="'step' lists 2 versions"):
        read_field(tmp_path / "f.grib", variable="msl")
    field = read_field(tmp_path / "f.grib", variable="msl", select={"step": 24})
    np.testing.assert_allclose(field, values[1, :, 1], atol=1e-5)
    assert field["time"].dt.day.values.tolist() == [30, 31, 1]
    save(field, tmp_path / "saved.nc")
    assert {file.name for file in tmp_path.iterdir()} == {"f.grib", "saved.nc"}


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


@pytest.mark.parametrize("years", [np.float32(np.arange(24) / 12), (np.arange(24) / 12).round(3)])
def test_rounded_fractions_of_a_year_keep_their_month(sst, through_file, years):
    field = through_file(sst.assign_coords(time=("time", years, {"units": "years since 1948-1-1"})))
    assert field["time"].dt.month.values.tolist() == 2 * list(range(1, 13))


def test_public_grib_files_read_as_in_cfgrib(public_data):
    path = public_data / "formats/grib/era5-levels-members.grib"
    field = read_field(path, variable="t", select={"number": 3, "isobaricInhPa": 500})
    with xr.open_dataset(path, engine="cfgrib", indexpath="") as expected:
        xr.testing.assert_allclose(
            field.reset_coords(drop=True),
            expected["t"].sel(number=3, isobaricInhPa=500).reset_coords(drop=True).astype(float),
        )
    rare = read_field(public_data / "formats/grib/cams-egg4-monthly.grib", variable="aco2rec")
    assert rare["time"].dt.month.values.tolist() == [1, 2]

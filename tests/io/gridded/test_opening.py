import gzip
import sys
import zipfile

import nibabel
import numpy as np
import pytest
import xarray as xr

from dynconn.core.errors import DynconnWarning, InputError
from dynconn.io.fields import open_field, read_field
from dynconn.io.store import save

pytestmark = pytest.mark.filterwarnings("error::dynconn.core.errors.DynconnWarning")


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

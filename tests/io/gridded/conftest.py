import numpy as np
import pandas as pd
import pytest
import xarray as xr

from dynconn.io.fields import open_field, read_field
from dynconn.io.store import load, save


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

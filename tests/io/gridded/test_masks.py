import numpy as np
import pytest
import xarray as xr

from dynconn.core.errors import InputError

pytestmark = pytest.mark.filterwarnings("error::dynconn.core.errors.DynconnWarning")


def test_a_mask_is_matched_by_its_coordinates(sst, through_file, tmp_path):
    sea = (sst["lat"] > 0) & (sst["lon"] > 100)
    sea[::-1].T.astype("i1").rename("sea").to_netcdf(tmp_path / "mask.nc")
    np.save(tmp_path / "mask.npy", sea.values)
    for name in "mask.nc", "mask.npy":
        xr.testing.assert_equal(through_file(sst, mask=tmp_path / name), sst.where(sea))
    with pytest.raises(InputError, match="not on the grid"):
        through_file(sst.assign_coords(lon=sst["lon"] + 1), mask=tmp_path / "mask.nc")


def test_a_mask_may_count_longitude_the_other_way(sst, through_file, tmp_path):
    sea = (sst["lat"] > 0) & (sst["lon"] > 200)
    turned = sea.assign_coords(lon=(sea["lon"] + 180) % 360 - 180).sortby("lon")
    turned.astype("i1").rename("sea").to_netcdf(tmp_path / "mask.nc")
    xr.testing.assert_equal(through_file(sst, mask=tmp_path / "mask.nc"), sst.where(sea))

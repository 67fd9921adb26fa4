import numpy as np
import pandas as pd
import pytest
import xarray as xr

from dynconn.core.errors import InputError
from dynconn.data.containers import as_panel, as_recording
from dynconn.io.recordings import read_panel, read_recording
from dynconn.io.store import save


@pytest.mark.parametrize(
    "time",
    [
        ("time", np.arange(5000) / 250),
        ("time", 4 * np.arange(5000), {"units": "ms"}),
        pd.date_range("2024-01-31", periods=5000, freq="4ms"),
    ],
    ids=["seconds", "milliseconds", "dates"],
)
@pytest.mark.parametrize("file_format", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_a_recording_in_any_order_and_unit_of_time(tmp_path, var2, time, file_format):
    coords = {"electrode": ["007", "N/A", "é"], "time": time}
    packed = {"lfp": {"dtype": "i2", "scale_factor": 1e-3, "_FillValue": -32768}}
    data = xr.Dataset({"lfp": (("electrode", "time"), var2.T)}, coords)
    data.to_netcdf(tmp_path / "a.nc", format=file_format, encoding=packed)
    recording = read_recording(tmp_path / "a.nc")
    np.testing.assert_allclose(recording, var2, atol=1e-3)
    assert recording["channel"].values.tolist() == ["007", "N/A", "é"]
    assert recording.attrs["sfreq"] == 250


def test_a_stored_panel_reads_back(tmp_path, var2):
    panel = as_panel(var2.reshape(50, 100, 3), 100)
    panel = panel.assign_coords(time=panel["time"] - 0.3)
    save(panel, tmp_path / "a.nc")
    xr.testing.assert_allclose(read_panel(tmp_path / "a.nc"), panel)


def test_a_field_is_not_taken_for_a_recording(tmp_path):
    xr.DataArray(np.ones((9, 2, 3)), dims=("time", "lat", "lon")).to_netcdf(tmp_path / "a.nc")
    with pytest.raises(InputError, match="field on a grid"):
        read_recording(tmp_path / "a.nc")


def test_a_file_with_text_can_be_read_while_it_is_open_elsewhere(tmp_path, var2):
    as_recording(var2, 250).to_netcdf(tmp_path / "a.nc")
    with xr.open_dataset(tmp_path / "a.nc"):
        for _ in range(3):
            np.testing.assert_array_equal(read_recording(tmp_path / "a.nc"), var2)


def test_an_axis_of_channels_or_trials_is_not_time_even_if_it_is_longest(tmp_path, var2):
    trials, path = var2.reshape(250, 20, 3), tmp_path / "a.nc"
    xr.DataArray(trials, dims=("trial", "sample", "channel"), name="x").to_netcdf(path)
    np.testing.assert_array_equal(read_panel(path, sfreq=100), trials)
    xr.DataArray(trials[..., 0], dims=("channel", "sample"), name="x").to_netcdf(path)
    np.testing.assert_array_equal(read_recording(path, sfreq=100), trials[..., 0].T)


def test_a_valid_range_wider_than_the_stored_type_does_not_wrap_round(tmp_path):
    counts, attrs = np.array([-5, 0, 20_000], "i2"), {"valid_range": np.array([0, 65_535], "i4")}
    xr.DataArray(counts, dims="time", name="x", attrs=attrs).to_netcdf(tmp_path / "a.nc")
    recording = read_recording(tmp_path / "a.nc", sfreq=1)
    np.testing.assert_array_equal(recording[:, 0], [np.nan, 0, 20_000])

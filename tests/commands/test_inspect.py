import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import scipy.io
import xarray as xr

from dynconn.commands.inspect import describe
from dynconn.core.errors import InputError
from dynconn.data.containers import as_recording
from dynconn.io.writers import write_edf


@pytest.fixture
def noise():
    return np.random.default_rng(0).standard_normal((5000, 6))


def lines(path, **options):
    return [" ".join(line.split()) for line in describe(path, **options).splitlines()]


def test_what_is_planted_in_a_recording_is_reported(tmp_path, noise, caplog):
    values = noise + np.sin(2 * np.pi * 50 * np.arange(5000) / 250)[:, None]
    values[:, 1], values[:, 3], values[100:140, 2] = 0, values[:, 0], 9
    recording = as_recording(values, 250, ["a", "-", "c", "d", "e", "EKG"])
    write_edf(tmp_path / "a.edf", recording, {"eeg sz start": 10.25})
    assert {
        "rate 250 Hz",
        "length 20 s, 5,000 samples",
        "channels 5 of 6 used: a, -, c, d, e",
        "annotations 'eeg sz start' at 10.25 s",
        "mains 50 Hz",
        "flat -",
        "saturated c (40 samples)",
        "copies d of a",
        "rank 3 of 4; some are combinations of others, as after re-referencing",
    } <= set(lines(tmp_path / "a.edf"))
    assert not caplog.records


@pytest.mark.parametrize("unit", [1e-13, 1e6])
def test_an_average_reference_costs_one_rank_in_any_unit(tmp_path, noise, unit):
    np.save(tmp_path / "a.npy", (unit * (noise.T - noise.mean(axis=1))).astype(np.float32))
    found = lines(tmp_path / "a.npy")
    assert "rate not stored; give it with --sfreq" in found
    assert any(line.startswith("rank 5 of 6") for line in found)
    assert not any(line.startswith("mains") for line in found)


def test_several_variables_are_listed(tmp_path, noise):
    scipy.io.savemat(tmp_path / "a.mat", {"x": noise, "y": noise[:, :2]})
    assert "variables x (5000, 6), y (5000, 2)" in lines(tmp_path / "a.mat")
    assert "channels 2 of 2 used: 0, 1" in lines(tmp_path / "a.mat", variable="y")
    with pytest.raises(InputError, match="no array of numbers 'z'"):
        describe(tmp_path / "a.mat", variable="z")


def test_three_axes_are_epochs_with_a_rate_and_a_field_without(tmp_path, noise):
    np.save(tmp_path / "a.npy", noise.reshape(100, 50, 6))
    assert "epochs 100 of 50 samples" in lines(tmp_path / "a.npy", sfreq=100)
    assert "grid 50 x 6, 300 cells" in lines(tmp_path / "a.npy")


def test_what_is_planted_in_a_field_is_reported(tmp_path, noise):
    values = noise[:144].reshape(36, 4, 6).copy()
    values[:, 0], values[:, 1, 0], values[3:5, 2, 2] = np.nan, 7, np.nan
    time = pd.date_range("2000-01-01", periods=38, freq="MS").delete([7, 8])
    coords = {"time": time, "lat": [15, 5, -5, -15], "lon": range(6)}
    xr.DataArray(values, coords, name="sst").expand_dims(member=[4, 5]).to_netcdf(tmp_path / "a.nc")
    assert {
        "versions member = 4, 5; the first is described",
        "time 36 steps, from 2000-01-01 to 2003-02-01",
        "time step 31 days, with 1 skip(s)",
        "grid 4 x 6, 24 cells",
        "lat: 15 to -15",
        "mask 6 cells are always missing; 18 have data",
        "gaps 2 values (0.31 %) in 1 cells",
        "constant 1 cells",
    } <= set(lines(tmp_path / "a.nc"))


@pytest.mark.slow
def test_any_channel_name_is_listed_in_an_ascii_terminal(tmp_path, var2):
    np.savetxt(tmp_path / "a.csv", var2, "%.4f", ",", header="Schläfe,b,c", encoding="utf-8")
    plain = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [sys.executable, "-m", "dynconn", "inspect", tmp_path / "a.csv"]
    assert b"3 of 3 used: Schl" in subprocess.check_output(command, env=plain)

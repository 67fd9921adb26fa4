import h5py
import numpy as np
import pandas as pd
import pytest
import rdata
import scipy.io
from hypothesis import given
from hypothesis import strategies as st

from dynconn.core.errors import DynconnWarning, InputError
from dynconn.data.containers import as_panel
from dynconn.io.recordings import open_recording, read_panel, read_recording


def save_v73(path, variables):
    """Write as MATLAB does with -v7.3: axes reversed, text in UTF-16, cells as references."""

    def put(group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for key, each in value.items():
                put(node, key, each)
        elif isinstance(value, str):
            node, kind = (
                group.create_dataset(name, data=[[ord(c)] for c in value], dtype="u2"),
                "char",
            )
        elif getattr(value, "dtype", None) == np.dtype(object):
            cells = [[put(refs, str(len(refs)), each).ref] for each in value]
            node, kind = group.create_dataset(name, data=cells, dtype=h5py.ref_dtype), "cell"
        else:
            node, kind = group.create_dataset(name, data=np.atleast_2d(value).T), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        refs = file.create_group("#refs#")
        for name, value in variables.items():
            put(file, name, value)


def cell(*items):
    array = np.empty(len(items), object)
    for i, item in enumerate(items):
        array[i] = item
    return array


@pytest.fixture(params=[scipy.io.savemat, save_v73], ids=["v7", "v7.3"])
def mat(request, tmp_path):
    def save(**variables):
        request.param(tmp_path / "a.mat", variables)
        return tmp_path / "a.mat"

    return save


def test_the_long_axis_is_time_and_a_note_says_so(mat, var2):
    assert "notes" not in read_recording(mat(x=var2), sfreq=250).attrs
    recording = read_recording(mat(x=var2.T), sfreq=250)
    np.testing.assert_array_equal(recording, var2)
    assert "3 by 5000; its long axis is taken as time" in recording.attrs["notes"]
    np.testing.assert_array_equal(read_recording(mat(x=var2.ravel()), sfreq=1)[:, 0], var2.ravel())


def test_variables_are_listed_and_the_rate_is_asked_for(mat, var2):
    path = mat(clean=var2, raw=2 * var2.T, comment="rat 1")
    with pytest.raises(InputError, match=r"`variable`: clean \(5000, 3\), raw \(3, 5000\)\."):
        read_recording(path, sfreq=250)
    with pytest.raises(InputError, match="Did you mean 'clean'"):
        read_recording(path, sfreq=250, variable="claen")
    with pytest.raises(InputError, match="Give `sfreq`"):
        read_recording(path, variable="raw")
    np.testing.assert_array_equal(read_recording(path, sfreq=1, variable="raw"), 2 * var2)


@pytest.mark.parametrize("clock", [{"Fs": 250}, {"t": np.arange(5000) / 250}])
def test_names_and_rate_stored_beside_the_matrix_are_used(mat, var2, clock):
    recording = read_recording(mat(rat={"lfp": var2, "labels": cell("007", "N/A", "é"), **clock}))
    np.testing.assert_array_equal(recording, var2)
    assert recording["channel"].values.tolist() == ["007", "N/A", "é"]
    assert "rate of 250 Hz comes from" in recording.attrs["notes"]


@pytest.mark.parametrize("n_channels", [1, 3])
def test_fieldtrip_trials_are_aligned_on_their_own_times(mat, var2, n_channels):
    values, labels = var2[:, :n_channels], cell(*"abc"[:n_channels])
    trials, times = (
        cell(values[:30].T, values[30:70].T),
        cell(np.arange(-10, 20), np.arange(-5, 35)),
    )
    panel = read_panel(mat(data={"trial": trials, "time": times / 100, "label": labels}))
    np.testing.assert_array_equal(panel, [values[5:30], values[30:55]])
    np.testing.assert_allclose(panel["time"], np.arange(-5, 20) / 100, atol=1e-12)
    assert "cut to 25 samples" in panel.attrs["notes"]
    whole = {"trial": cell(values.T), "time": cell(np.arange(5000) / 100), "label": labels}
    np.testing.assert_array_equal(read_recording(mat(data=whole | {"fsample": 100})), values)


def test_an_eeglab_structure_in_a_mat_file(mat, var2):
    epochs = var2.reshape(50, 100, 3)
    eeg = {"data": epochs.T, "srate": 100, "nbchan": 3, "times": np.arange(-200.0, 800, 10)}
    panel = read_panel(mat(EEG=eeg | {"icaweights": np.eye(3)}), variable="EEG.data")
    np.testing.assert_array_equal(panel, epochs)
    assert panel["time"][0] == pytest.approx(-0.2)
    with pytest.raises(InputError, match="nothing says which axis is time"):
        read_recording(mat(x=epochs), sfreq=100)


@given(
    st.sampled_from(["<f8", ">f4", "<i2", ">i4", "u1"]),
    st.sampled_from("CF"),
    st.booleans(),
    st.integers(0, 2),
)
def test_any_numpy_layout_reads_the_same(tmp_path, var2, dtype, order, transposed, writer):
    values = np.abs(20 * var2).astype(dtype)
    path = tmp_path / ("a.npz" if writer else "a.npy")
    stored = np.array(values.T if transposed else values, order=order)
    (np.save, np.savez, np.savez_compressed)[writer](path, stored)
    part = read_recording(path, sfreq=100, channels=[2, 0], start=7, stop=9)
    np.testing.assert_array_equal(part, values[700:900, [2, 0]])


def test_a_cut_npy_file_is_refused(tmp_path, var2):
    np.save(path := tmp_path / "a.npy", var2)
    path.write_bytes(path.read_bytes()[:-8])
    with pytest.raises(InputError, match="too short"):
        read_recording(path, sfreq=1, stop=10)


def test_named_columns_in_r_and_numpy_files(tmp_path, var2):
    frame = pd.DataFrame(var2, columns=["a", "b", "c"]).assign(time=np.arange(5000) / 250)
    rdata.write_rds(tmp_path / "a.rds", frame)
    rdata.write_rda(tmp_path / "a.RData", {"rat": frame})
    np.save(tmp_path / "a.npy", frame.to_records(index=False))
    for name in "a.rds", "a.RData", "a.npy":
        recording = read_recording(tmp_path / name, channels=["a", "b", "c"])
        np.testing.assert_array_equal(recording, var2)
        assert recording.attrs["sfreq"] == 250


def test_a_plain_hdf5_matrix_keeps_its_axes_and_names(tmp_path, var2):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update({"rat/lfp": var2, "rat/fs": 250, "rat/channels": ["a", "b", "c"]})
    recording = read_recording(tmp_path / "a.h5")
    np.testing.assert_array_equal(recording, var2)
    assert (recording.attrs["sfreq"], recording["channel"][2]) == (250, "c")


@pytest.mark.parametrize("suffix", [".mat", ".nc"])
def test_trials_are_chosen_by_their_stored_condition(tmp_path, var2, suffix):
    trials, codes = var2[:600].reshape(6, 100, 3), np.array([4, 7, 4, 7, 7, 7])
    if (path := tmp_path / f"trials{suffix}").suffix == ".nc":
        as_panel(trials, 100).assign_coords(condition=("trial", codes)).rename("x").to_netcdf(path)
    else:
        data = {"trial": trials.swapaxes(1, 2), "label": np.array(list("abc"), object)}
        data |= {"fsample": 100.0, "trialinfo": np.c_[codes, np.arange(6) / 7]}
        scipy.io.savemat(path, {"data": data})
    np.testing.assert_array_equal(read_panel(path, condition="4"), trials[codes == 4])


def test_an_eeglab_structure_may_have_more_channels_than_samples(mat, var2):
    values = var2[:3200].reshape(75, 128)
    path = mat(EEG={"data": values.T, "srate": 100, "nbchan": 128})
    np.testing.assert_array_equal(read_recording(path), values)


@pytest.mark.parametrize("kind", ["boundary", -99.0])
@pytest.mark.parametrize("later", [[], [("sz onset", 2001.0, np.empty(0))]])
def test_an_eeglab_structure_keeps_its_events_and_joins(mat, var2, kind, later):
    fields = [(name, object) for name in ("type", "latency", "duration")]
    rows = np.array([(kind, 1000.5, 750.0), *later], fields)
    eeg = {"data": var2.T, "srate": 250, "nbchan": 3}
    path = mat(EEG=eeg | {"event": {name: rows[name] for name, _ in fields}})
    source = open_recording(path, variable="EEG.data")
    with pytest.warns(DynconnWarning, match="joined at 4 s"):
        assert np.array_equal(np.flatnonzero(source.read()[:, 0].isnull()), np.r_[1000:1031])
    assert list(source.annotations.onset[1:]) == [8.0] * len(later)


def test_a_signal_called_t_is_a_channel(tmp_path, var2):
    np.save(tmp_path / "a.npy", pd.DataFrame(var2, columns=list("STU")).to_records(index=False))
    np.testing.assert_array_equal(read_recording(tmp_path / "a.npy", sfreq=250), var2)

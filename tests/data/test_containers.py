import mne
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from dynconn.core.errors import DynconnWarning, InputError
from dynconn.data.channels import non_brain_by_name, unique_names
from dynconn.data.containers import as_field, as_panel, as_recording, pick_channels


def test_every_container_gives_the_same_recording(var2):
    names, time = ["007", "N/A", "a+b"], np.arange(5000) / 250
    expected = as_recording(var2, 250, names)
    raw = mne.io.RawArray(
        np.c_[var2, time].T, mne.create_info([*names, "x"], 250, ["ecog"] * 3 + ["stim"]), verbose=0
    )
    frame = pd.DataFrame(var2, columns=names)
    for data in (
        raw,
        frame.assign(time=time + 7),
        frame.set_index(pd.to_timedelta(time, "s")),
        frame.set_index(pd.date_range("2020-01-01", periods=5000, freq="4ms")),
        xr.DataArray(var2.T, {"channel": names, "time": time}),
    ):
        recording = as_recording(data)
        xr.testing.assert_allclose(recording, expected)
        assert recording.attrs["sfreq"] == 250
    assert as_recording(frame, 250, ["a+b", 0])["channel"].values.tolist() == ["a+b", "007"]


def test_a_recording_passes_through_unchanged(var2):
    recording = as_recording(var2, 250).assign_attrs(notes="kept").isel(time=slice(100, None))
    xr.testing.assert_identical(as_recording(recording), recording)
    assert np.shares_memory(as_recording(recording).values, var2)


def test_thinning_changes_the_rate_and_cutting_leaves_a_gap(var2):
    recording = as_recording(var2, 250)
    assert as_recording(recording[::2]).attrs["sfreq"] == 125
    cut = as_recording(recording.drop_isel(time=range(100, 130)))
    assert np.isnan(cut[100:130]).all()
    np.testing.assert_array_equal(cut[130:], var2[130:])


def test_integers_masks_and_infinities_become_floats_and_nan():
    assert as_recording(np.array([32767, -32768], np.int16), 1).diff("time").item() == -65535
    masked = as_recording(np.ma.array([1, 2, np.inf], mask=[0, 1, 0]), 1)
    np.testing.assert_array_equal(masked[:, 0], [1, np.nan, np.nan])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.ones((9, 2)),), "Give `sfreq`"),
        ((np.ones((9, 2)), -5), "positive number"),
        ((np.ones((9, 2)), np.nan), "positive number"),
        ((np.ones((9, 2), complex), 5), "real numbers"),
        ((np.ones((9, 2, 2)), 5), r"\(time, channel\)"),
        ((np.ones((0, 2)), 5), "sizes"),
        ((np.ones((2, 9)), 5, ["a", "b"]), "2 names"),
        (("a.edf",), "is a path"),
        ((None, 5), "real numbers"),
        ((pd.DataFrame({"a": ["x", "y"]}), 5), "not numbers"),
        ((as_recording(np.ones(9), 5), 10), "does not resample"),
    ],
)
def test_unusable_recordings_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        as_recording(*arguments)


def test_a_wide_array_is_questioned(var2):
    with pytest.warns(DynconnWarning, match="transpose"):
        as_recording(var2[:50].T, 250)


def test_epochs_become_a_panel(var2):
    trials = var2.reshape(50, 100, 3)
    info = mne.create_info(3, 100, "eeg")
    panel = as_panel(mne.EpochsArray(trials.swapaxes(1, 2), info, tmin=-0.2, verbose=0))
    np.testing.assert_array_equal(panel, trials)
    assert panel["time"][20] == pytest.approx(0)
    xr.testing.assert_identical(as_panel(panel.transpose("channel", ...)), panel)
    np.testing.assert_array_equal(as_panel(trials)["time"], np.arange(100))


def test_a_field_gets_time_first_and_loses_its_single_level():
    values = np.random.default_rng(0).random((4, 1, 5, 30))
    months = pd.date_range("2000-01-01", periods=30, freq="MS")
    field = as_field(xr.DataArray(values, {"T": months}, ("lat", "level", "lon", "T")))
    assert field.dims == ("time", "lat", "lon")
    np.testing.assert_array_equal(field[7], values[:, 0, :, 7])
    xr.testing.assert_identical(as_field(field), field)
    xr.testing.assert_equal(as_field(field[::-1]), field)
    with pytest.raises(InputError, match="repeated"):
        as_field(field[[0, 1, 1, 2]])


def test_a_name_comes_before_a_position_and_is_never_mistaken_for_one():
    assert pick_channels(["a", "0", "b", "c"], [0, "b", 3]) == [1, 2, 3]
    assert pick_channels(xr.DataArray(["a", "b"]), xr.DataArray(["b", "a"])[0]) == [1]
    with pytest.raises(InputError, match="Did you mean 'EKGL'"):
        pick_channels(["C1", "EKGL"], "ekgl")
    with pytest.raises(InputError, match="'001', put the name in quotes"):
        pick_channels(["001", "a", "b"], 1)
    for absent in 2, -1, True:
        with pytest.raises(InputError, match="no channel"):
            pick_channels(["1", "3", "4"], absent)


@given(st.lists(st.sampled_from(["", "-", "a", "a-0", "a-1", "0", "1"]), max_size=8))
def test_names_become_unique_and_unique_ones_stay(labels):
    names, _ = unique_names(labels)
    assert len(set(names)) == len(labels)
    assert unique_names(names) == (names, [])
    assert all(
        n == x for n, x in zip(names, labels, strict=True) if "a" in x and labels.count(x) < 2
    )


def test_other_signals_are_known_by_name():
    other = ["EKGL", "POL ECG1", "VEOGb", "EMG chin", "STI 014", "Status", "POL DC01", "SpO2"]
    brain = ["ECoG1", "Temp1", "EEG Fp1-Ref", "TRIGL2", "STIM3", "LDC1", "PR1", "A'1"]
    assert list(non_brain_by_name(other + brain)) == list(range(len(other)))


@pytest.mark.parametrize(
    ("other", "brain"),
    [
        ("POL $A1,xEKG1,MKR1+,PR,EtCO2", "POL A1,PR1,PR2,CO1,CO2"),
        ("Temp rectal,Light room,Sound snore,Event button,ERG left", "Temp1,EEG TempL3"),
        ("MCG chest,SaO2 finger,Resp nasal,EOG ROC,Temp,CO2", "EP Cz,MEG 0111,PreCG1,Light1"),
        ("EEG PR-Ref,POL HR,ECG1+-ECG1-,ChinEMG,LOC,AUX1", "HR1,LOC1,Temp 1,Temp 2,Temp 3,PR1-PR2"),
    ],
)
def test_other_signals_are_told_from_contacts_of_like_names(other, brain):
    names = f"{other},{brain}".split(",")
    assert [names[i] for i in non_brain_by_name(names)] == other.split(",")


def test_a_raw_in_memory_keeps_its_bad_spans_joins_and_units(var2):
    raw = mne.io.RawArray(var2.T.copy(), mne.create_info(3, 250, "seeg"), verbose=0)
    raw.set_annotations(mne.Annotations([8, 12], [1, 1], ["BAD_move", "spike"]))
    raw.crop(5)
    recording = as_recording(raw)
    np.testing.assert_array_equal(recording, raw.get_data(reject_by_annotation="NaN", verbose=0).T)
    assert np.isnan(recording).sum() == 3 * 250
    assert not np.isnan(raw.get_data()).any()
    assert recording.attrs["units"] == "V"
    assert "MNE numbers 1250" in recording.attrs["notes"]
    with pytest.warns(DynconnWarning, match="joined at 15 s"):
        assert np.isnan(as_recording(mne.concatenate_raws([raw.copy(), raw]))[3750]).all()


def test_epochs_that_were_kept_across_a_bad_span_are_questioned(var2):
    raw = mne.io.RawArray(var2.T.copy(), mne.create_info(3, 250, "seeg"), verbose=0)
    raw.set_annotations(mne.Annotations([4.1], [0.1], ["BAD_move"]))
    events = mne.make_fixed_length_events(raw, start=1, stop=11)
    assert as_panel(mne.Epochs(raw, events, verbose=0)).sizes["trial"] == 9
    with pytest.warns(DynconnWarning, match="1 epochs overlap"):
        as_panel(mne.Epochs(raw, events, reject_by_annotation=False, verbose=0))


def test_sensors_in_different_units_are_questioned(var2):
    raw = mne.io.RawArray(var2.T, mne.create_info(3, 250, ["mag", "grad", "eeg"]), verbose=0)
    with pytest.warns(DynconnWarning, match=r"different units \(T, T/m, V\)"):
        as_recording(raw)


def test_a_column_that_is_asked_for_twice_is_taken_once(var2):
    recording = as_recording(pd.DataFrame(var2, columns=["a", "b", "c"]), 100, ["b", 1, "a"])
    assert recording["channel"].values.tolist() == ["b", "a"]
    np.testing.assert_array_equal(recording, var2[:, [1, 0]])

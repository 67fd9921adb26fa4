"""What holds for every format, and the public files against their usual readers."""

import contextlib
import hashlib
import pickle
import tracemalloc
import warnings
from datetime import time

import edfio
import mne
import neo
import numpy as np
import pymatreader
import pytest
import rdata
import scipy.io
from hypothesis import given
from hypothesis import strategies as st

from dynconn.core.errors import DynconnWarning, InputError
from dynconn.data.containers import as_recording
from dynconn.data.preprocess import preprocess, resample
from dynconn.io.fields import read_field
from dynconn.io.recordings import companions, open_recording, read_panel, read_recording
from dynconn.io.source import annotation_table
from dynconn.io.writers import write_edf, write_neuroscope

NAMES = ["a.edf", "a.eeg", "a.npy", "a.npz", "a.mat", "a.nc", "a.csv", "a_raw.fif"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory, var2):
    """The same recording in each format, in a folder with an awkward name."""
    folder = tmp_path_factory.mktemp("formats") / "the lab's data [1]"
    folder.mkdir()
    counts = np.rint(1000 * var2).astype(np.int16)
    recording = as_recording(counts, 250)
    write_edf(folder / "a.edf", recording)
    write_neuroscope(folder / "a.eeg", [counts], 250, 3)
    np.save(folder / "a.npy", counts.T)
    np.savez(folder / "a.npz", lfp=counts)
    scipy.io.savemat(folder / "a.mat", {"lfp": counts})
    recording.rename("lfp").to_netcdf(folder / "a.nc")
    recording.to_pandas().to_csv(folder / "a.csv")
    info = mne.create_info(3, 250, "seeg")
    mne.io.RawArray(counts.T, info, first_samp=99, verbose=0).save(folder / "a_raw.fif", verbose=0)
    return folder


@pytest.mark.parametrize("name", NAMES)
def test_any_part_of_any_format_is_that_part_of_the_signal(folder, var2, name, monkeypatch):
    monkeypatch.setattr("dynconn.io.source._VALUES_PER_BLOCK", 4000)
    before = {path: hashlib.md5(path.read_bytes()).digest() for path in folder.iterdir()}
    source = open_recording(folder / name, sfreq=250)

    @given(
        st.integers(0, 4999), st.integers(1, 5000), st.permutations([0, 1, 2]), st.integers(1, 3)
    )
    def check(first, length, order, n_channels):
        last, picks = min(first + length, 5000), order[:n_channels]
        part = source.read(picks, first / 250, last / 250)
        np.testing.assert_allclose(part, np.rint(1000 * var2[first:last, picks]), atol=0.2)
        np.testing.assert_allclose(part["time"], np.arange(first, last) / 250)
        assert part.dtype == np.float64

    check()
    assert before == {path: hashlib.md5(path.read_bytes()).digest() for path in folder.iterdir()}


@pytest.mark.parametrize("name", NAMES)
def test_an_upper_case_name_reads_the_same(folder, tmp_path, name):
    for path in companions(folder / name):
        (tmp_path / path.name.upper()).write_bytes(path.read_bytes())
    shouted = read_recording(tmp_path / name.upper(), sfreq=250)
    np.testing.assert_array_equal(shouted, read_recording(folder / name, sfreq=250))


@pytest.mark.parametrize("name", [name for name in NAMES if name not in ("a.mat", "a.nc")])
def test_a_damaged_file_is_read_or_refused_but_never_crashes(folder, tmp_path, name):
    (tmp_path / "a.xml").write_bytes((folder / "a.xml").read_bytes())
    whole = (folder / name).read_bytes()

    @given(st.integers(1, len(whole)), st.integers(0, 1200), st.binary(max_size=4))
    def check(length, at, junk):
        (tmp_path / name).write_bytes((whole[:at] + junk + whole[at + len(junk) :])[:length])
        with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore"):
            assert read_recording(tmp_path / name, sfreq=250).dims == ("time", "channel")

    check()


@pytest.mark.parametrize("suffix", [".edf", ".mat", ".nc", ".csv", ".vhdr", ".nii"])
@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"version https://git-lfs.github.com/spec/v1\noid sha256:0\n", "git lfs pull"),
        (b"/annex/objects/MD5E-s1--0.edf\n", "datalad get"),
        (b"\n<!DOCTYPE html><html><body>Sign in</body></html>", "web page"),
        (bytes(range(256)) * 9, "x\\."),
    ],
    ids=["empty", "lfs", "annex", "html", "noise"],
)
def test_a_stand_in_for_the_data_is_recognised(tmp_path, suffix, content, message):
    (path := tmp_path / f"x{suffix}").write_bytes(content)
    with pytest.raises(InputError, match=message):
        (read_field if suffix in (".nc", ".nii") else read_recording)(path)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.ed", {}, "no such file. Did you mean 'a.edf'"),
        ("a.edf", {"start": 19, "stop": 21}, "from 0 to 20 s"),
        ("a.edf", {"start": 5, "stop": 5}, "empty"),
        ("a.edf", {"start": float("nan")}, "empty"),
        ("a.edf", {"channels": ["x"]}, "a.edf: There is no channel 'x'"),
        ("a.edf", {"channels": []}, "empty"),
        ("a.edf", {"sfreq": 200}, "sampled at 250 Hz"),
        ("a.edf", {"resample": 500}, "would raise its rate"),
        ("a.edf", {"resample": 0}, "positive"),
        ("a.npy", {}, "a.npy: the sampling rate is not stored"),
        (".", {}, "Give the path of one recording"),
    ],
)
def test_a_request_that_cannot_be_met_is_refused(folder, name, options, message):
    with pytest.raises(InputError, match=message):
        read_recording(folder / name, **options)


class Trap:
    """Leaves a file behind if it is ever unpickled."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_nothing_is_unpickled(tmp_path, var2):
    trap = np.array([Trap(tmp_path / "sprung")])
    np.save(tmp_path / "objects.npy", trap)
    (tmp_path / "pickle.npy").write_bytes(pickle.dumps(trap))
    np.savez(tmp_path / "mixed.npz", lfp=var2, extra=trap)
    for name, message in ("objects.npy", "never unpickles"), ("pickle.npy", "cannot be read"):
        for read in read_recording, read_field:
            with pytest.raises(InputError, match=message):
                read(tmp_path / name)
    np.testing.assert_array_equal(read_recording(tmp_path / "mixed.npz", sfreq=1), var2)
    assert not (tmp_path / "sprung").exists()


def test_a_huge_file_costs_only_the_span_and_is_refused_whole(tmp_path):
    write_neuroscope(tmp_path / "a.eeg", [np.ones((10, 64), np.int16)], 1250, 64)
    with (tmp_path / "a.eeg").open("r+b") as stream:
        stream.truncate(2**41)
    tracemalloc.start()
    part = read_recording(tmp_path / "a.eeg", start=1e6, stop=1e6 + 20)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert part.shape == (25_000, 64)
    assert peak < 3 * part.nbytes
    with pytest.raises(InputError, match=r"would take \d+\.\d GB"):
        read_recording(tmp_path / "a.eeg")
    (tmp_path / "a.eeg").unlink()


@pytest.mark.parametrize("sfreq", [50, 100])
def test_resampling_in_blocks_gives_what_resampling_the_whole_does(folder, monkeypatch, sfreq):
    monkeypatch.setattr("dynconn.io.source._VALUES_PER_FILTERING", 900)
    source = open_recording(folder / "a.eeg")
    source.annotations = annotation_table([(8, 1, "BAD")])
    whole, lowered = resample(source.read(), sfreq), source.at_rate(sfreq)
    far = abs(whole.time - 8.5) > 0.8
    np.testing.assert_allclose(lowered.read()[far], whole[far], atol=1e-9)
    assert np.array_equal(lowered.read().isnull(), whole.isnull())
    part = read_recording(folder / "a.eeg", start=3, stop=4, resample=sfreq)
    np.testing.assert_allclose(part, whole[3 * sfreq : 4 * sfreq], atol=1e-9)
    assert (part.sfreq, part.time[0], lowered.duration) == (sfreq, 3, 20)


def test_a_blank_is_still_found_after_resampling(tmp_path, var2):
    np.save(tmp_path / "a.npy", np.insert(var2 + 3000, [2000] * 2000, 0, axis=0))
    recording = as_recording(read_recording(tmp_path / "a.npy", sfreq=2000, resample=750))
    assert recording.sel(time=slice(1.02, 1.98)).isnull().all()


@pytest.mark.filterwarnings("ignore:.*bridged")
def test_the_gaps_of_a_saved_result_of_preprocess_are_gaps_again(tmp_path, var2):
    gapped = as_recording(np.insert(var2, [2000] * 500, np.nan, axis=0), 250)
    preprocess(gapped, sfreq=125, line=50, reference=None).to_netcdf(tmp_path / "a.nc")
    missing = read_recording(tmp_path / "a.nc").isnull().all("channel")
    assert np.array_equal(np.flatnonzero(missing), np.r_[1000:1250])


def test_a_wide_band_file_costs_only_the_result(tmp_path):
    write_neuroscope(tmp_path / "a.dat", [np.ones((10, 16), np.int16)], 30_000, 16)
    with (tmp_path / "a.dat").open("r+b") as stream:
        stream.truncate(2 * 16 * 30_000 * 60)
    tracemalloc.start()
    recording = read_recording(tmp_path / "a.dat", resample=500)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert recording.shape == (30_000, 16)
    assert peak < 60 * recording.nbytes / 5


def test_a_folder_of_one_channel_files_is_one_recording(tmp_path, var2):
    for name, column in zip(["ch1", "ch2", "ch10"], var2.T, strict=True):
        np.save(tmp_path / name, column)
    (tmp_path / "._ch1.npy").write_bytes(b"left by macOS")
    (tmp_path / "README.txt").write_text("Rat 1")
    recording = read_recording(tmp_path, sfreq=250)
    np.testing.assert_array_equal(recording, var2)
    assert recording["channel"].values.tolist() == ["ch1", "ch2", "ch10"]
    assert len(companions(tmp_path)) == 3


def test_no_lag_reaches_across_epochs(tmp_path, var2):
    epochs = var2.reshape(50, 100, 3) * np.random.default_rng(1).choice([-1, 1], (50, 1, 1))
    np.save(tmp_path / "epochs.npy", epochs)
    np.testing.assert_array_equal(read_panel(tmp_path / "epochs.npy", sfreq=100), epochs)
    values = read_recording(tmp_path / "epochs.npy", sfreq=100).values
    rows = np.c_[values[2:], values[1:-1], values[:-2]]
    rows = rows[np.isfinite(rows).all(axis=1)]
    assert len(rows) == 50 * 98
    coefficients = np.linalg.lstsq(rows[:, 3:], rows[:, :3])[0]
    np.testing.assert_allclose([coefficients[0, 1], coefficients[1, 0]], [0.4, 0], atol=0.04)


@pytest.mark.filterwarnings("ignore::dynconn.core.errors.DynconnWarning")
@pytest.mark.parametrize(
    "name",
    [
        "formats/edf/test.edf",
        "formats/edf/test_uneven_samp.edf",
        "formats/edf/duplicate_channel_labels.edf",
        "formats/bdf/test.bdf",
        "formats/brainvision/test.vhdr",
        "formats/tiny_bids/sub-01/ses-eeg/eeg/sub-01_ses-eeg_task-rest_eeg.vhdr",
        "formats/fif/test_bin_raw.fif",
        "formats/eeglab/test_raw_2021.set",
        "formats/eeglab/test_raw_chanloc.set",
        "mne_ecog_seizure/sample_ecog.edf",
    ],
)
def test_public_files_read_as_in_mne(public_data, name):
    with warnings.catch_warnings(action="ignore"):
        raw = mne.io.read_raw(public_data / name, preload=True, verbose="critical")
    source = open_recording(public_data / name)
    assert sorted(source.channels) == sorted(raw.ch_names)
    assert source.sfreq == pytest.approx(raw.info["sfreq"], rel=1e-12)
    picks = [name for name in raw.ch_names if name != "Status" or source.format == "BDF"]
    expected = raw.get_data(picks).T
    scale = np.abs(expected).max(axis=0) + 1e-30
    np.testing.assert_allclose(source.read(picks) / scale, expected / scale, atol=1e-6)
    for mark in raw.annotations:
        assert np.isclose(
            source.annotation_times(mark["description"]), mark["onset"], atol=1e-5
        ).any()


@pytest.mark.parametrize("name", ["raw_v73", "epoched_v7", "epoched_v73"])
def test_public_fieldtrip_files_read_as_in_pymatreader(public_data, name):
    path = public_data / f"formats/mat/fieldtrip_{name}.mat"
    data = pymatreader.read_mat(path)["data"]
    ours = (read_recording if "raw" in name else read_panel)(path, channels=data["label"])
    np.testing.assert_array_equal(ours, np.swapaxes(data["trial"], -1, -2))
    np.testing.assert_allclose(ours["time"], np.atleast_2d(data["time"])[0], atol=1e-12)


def test_other_public_files_read_as_in_their_usual_readers(public_data):
    path = public_data / "formats/eeglab/test_epochs_onefile.set"
    epochs = mne.read_epochs_eeglab(path, verbose="critical")
    np.testing.assert_array_equal(read_panel(path), epochs.get_data().swapaxes(1, 2))
    path = public_data / "formats/mat/test_bdf_eeglab.mat"
    np.testing.assert_array_equal(read_recording(path, sfreq=1), scipy.io.loadmat(path)["data"].T)
    for name, sfreq in ("test1.dat", 10_000), ("YutaMouse42-151117.eeg", 1250):
        reader = neo.rawio.NeuroScopeRawIO(str(public_data / "formats/neuroscope" / name))
        reader.parse_header()
        recording = read_recording(public_data / "formats/neuroscope" / name)
        np.testing.assert_array_equal(recording, reader.get_analogsignal_chunk())
        assert recording.attrs["sfreq"] == sfreq


@pytest.mark.filterwarnings("ignore:Missing constructor")
def test_a_public_r_file_reads_as_in_rdata(public_data):
    path = public_data / "pt01_onset/pt01EcoG_84ch_3s.rda"
    table, recording = rdata.read_rda(path)["pt01EcoG"].table, read_recording(path)
    np.testing.assert_array_equal(recording, table.T)
    assert recording["channel"].values.tolist() == table["dim_0"].values.tolist()
    assert recording.attrs["sfreq"] == 1000
    assert "time stamps start at -1 s" in recording.attrs["notes"]


def test_each_file_of_a_folder_keeps_its_bad_spans_and_status(tmp_path, var2):
    marks = {"a": ["sz"], "b": ["sz", "BAD_pop@@EEG"], "c": []}
    for (name, texts), column in zip(marks.items(), var2.T, strict=True):
        annotations = [edfio.EdfAnnotation(2, 1, text) for text in texts]
        signals = [edfio.EdfSignal(column, 250, label="EEG")]
        edfio.Edf(signals, annotations=annotations).write(tmp_path / f"{name}.edf")
    (tmp_path / "c_channels.tsv").write_text("name\tstatus\nEEG\tbad\n")
    source, expected = open_recording(tmp_path), var2[:, :2].copy()
    expected[500:750, 1] = np.nan
    np.testing.assert_allclose(source.read(), expected, atol=1e-3)
    assert source.annotations["text"].tolist() == ["sz", "BAD_pop@@b"]


def test_files_of_a_folder_that_differ_in_start_or_unit_are_doubted(tmp_path, var2):
    for second, unit in enumerate(["uV", "a.u."]):
        signals = [edfio.EdfSignal(var2[:, second], 250, physical_dimension=unit)]
        edfio.Edf(signals, starttime=time(9, 0, second)).write(tmp_path / f"{second}.edf")
    with pytest.warns(DynconnWarning):
        attrs = read_recording(tmp_path).attrs
    assert "begin up to 1 s apart" in attrs["warnings"] and "differ in unit" in attrs["warnings"]
    assert "units" not in attrs


def test_tables_of_a_folder_tell_of_their_own_times_and_blank_rows(tmp_path, var2):
    for name, start, blank in ("a", 0, ""), ("b", 0.012, "\n"):
        rows = [f"{start + i / 250:.3f},{value}\n" for i, value in enumerate(var2[:500, 0])]
        (tmp_path / f"{name}.csv").write_text("".join(["time,x\n", *rows[:99], blank, *rows[99:]]))
    with pytest.warns(DynconnWarning, match=r"begin up to 0\.012 s apart"):
        assert "in b.csv, 1 blank rows are skipped" in read_recording(tmp_path).notes

from datetime import UTC, datetime

import mne
import numpy as np
import pytest
import scipy.io

from dynconn.core.errors import DynconnWarning, InputError
from dynconn.data.preprocess import preprocess
from dynconn.io.recordings import companions, open_recording, read_panel, read_recording

HEADER = """Brain Vision Data Exchange Header File Version 1.0
[Common Infos]
DataFile=old.eeg
MarkerFile=old.vmrk
DataFormat=BINARY
DataOrientation={orientation}
NumberOfChannels=3
DataPoints=5000
SamplingInterval=4000
[Binary Infos]
BinaryFormat=IEEE_FLOAT_32
[Channel Infos]
Ch1=N/A,,1,µV
Ch2=a\\1b,,1,µV
Ch3=N/A,,1,µV
"""
MARKERS = """Brain Vision Data Exchange Marker File, Version 1.0
[Marker Infos]
Mk1=New Segment,,1,1,0
Mk2=Comment,début,251,1,0
Mk3=New Segment,,4001,1,0
"""


@pytest.fixture
def triplet(tmp_path, var2):
    def write(names="old.vhdr old.eeg old.vmrk", encoding="utf-8", orientation="MULTIPLEXED"):
        header, data, markers = (tmp_path / name for name in names.split())
        header.write_text(HEADER.format(orientation=orientation), encoding, newline="\r\n")
        markers.write_text(MARKERS, encoding)
        (var2 if orientation == "MULTIPLEXED" else var2.T).astype("<f4").tofile(data)
        return header, data, markers

    return write


@pytest.mark.parametrize(
    "variant",
    [
        {},
        {"names": "new.vhdr new.eeg new.vmrk"},
        {"names": "OLD.VHDR OLD.EEG OLD.VMRK"},
        {"encoding": "cp1252", "orientation": "VECTORIZED"},
        {"encoding": "utf-16"},
    ],
)
def test_a_triplet_reads_after_renaming_or_saving_again(triplet, var2, variant):
    files = triplet(**variant)
    for path in files:
        source = open_recording(path)
        np.testing.assert_allclose(1e6 * source.read(stop=10), var2[:2500], atol=1e-5)
        assert source.channels == ["N/A-0", "a,b", "N/A-1"]
        assert source.annotation_time("Début") == source.annotation_time("Comment/début") == 1
        assert set(companions(path)) == set(files)


@pytest.mark.parametrize("unit", ["microV", "μV", "UV", "ÂµV"])
def test_a_brainvision_unit_in_any_spelling_gives_volts(triplet, var2, unit):
    header = triplet()[0]
    header.write_text(header.read_text("utf-8").replace("µV", unit, 2), "utf-8")
    np.testing.assert_allclose(1e6 * read_recording(header, stop=10), var2[:2500], atol=1e-5)


def test_a_splice_is_flagged_only_inside_the_span(triplet):
    assert "warnings" not in read_recording(triplet()[0], stop=16).attrs
    with pytest.warns(DynconnWarning, match="joined at 16 s"):
        read_recording(triplet()[0], start=15)


def test_missing_or_cut_parts_of_a_triplet(triplet):
    header, data, markers = triplet()
    markers.unlink()
    data.write_bytes(data.read_bytes()[:30_000])
    with pytest.warns(DynconnWarning, match="cut short; 10 s are read"):
        assert "no markers" in read_recording(header).attrs["notes"]
    header.write_text(HEADER.format(orientation="VECTORIZED"), "utf-8")
    with pytest.raises(InputError, match="does not have the length"):
        read_recording(header)
    data.unlink()
    with pytest.raises(InputError, match=r"Put old\.eeg beside it"):
        read_recording(header)


def test_fif_types_bads_skips_and_late_start(tmp_path, var2):
    info = mne.create_info(["a", "b", "pulses"], 250, ["ecog", "ecog", "stim"])
    info["bads"] = ["b"]
    raw = mne.io.RawArray(var2.T, info, first_samp=1000, verbose=0)
    raw.set_annotations(mne.Annotations([2, 5], [0, 1], ["onset", "BAD_ACQ_SKIP"]))
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    source = open_recording(tmp_path / "a_raw.fif")
    expected = var2[:, :1].copy()
    expected[1250:1500] = np.nan
    np.testing.assert_allclose(source.read(), expected, atol=1e-5)
    assert source.annotation_time("onset") == 2
    assert source.read(["pulses"], stop=1).shape == (250, 1)


def test_a_cut_fif_file_is_flagged(tmp_path, var2):
    raw = mne.io.RawArray(var2.T, mne.create_info(3, 250, "eeg"), verbose=0)
    raw.save(path := tmp_path / "a_raw.fif", verbose=0)
    path.write_bytes(path.read_bytes()[:30_000])
    with pytest.warns(DynconnWarning, match="cut short"):
        np.testing.assert_allclose(read_recording(path, stop=5), var2[:1250], atol=1e-5)


def test_fif_epochs_and_split_files(tmp_path, var2):
    info, trials = mne.create_info(3, 100, "eeg"), var2.reshape(50, 100, 3)
    mne.EpochsArray(trials.swapaxes(1, 2), info, tmin=-0.2, verbose=0).save(tmp_path / "a-epo.fif")
    np.testing.assert_allclose(read_panel(tmp_path / "a-epo.fif"), trials, atol=1e-5)
    assert open_recording(tmp_path / "a-epo.fif").annotation_times("epoch")[:2].tolist() == [
        0.2,
        2.2,
    ]
    raw = mne.io.RawArray(np.tile(var2.T, 20), info, verbose=0)
    parts = raw.save(tmp_path / "b_raw.fif", split_size="2MB", verbose="error")
    assert companions(tmp_path / "b_raw.fif") == parts and len(parts) == 2


@pytest.mark.parametrize("names", ["old.set old.fdt", "new.set new.fdt", "NEW.SET NEW.FDT"])
def test_an_eeglab_pair_reads_after_renaming(tmp_path, var2, names):
    header, data = (tmp_path / name for name in names.split())
    labels = np.rec.fromarrays([np.array(["a", "b", "c"], object)], names=["labels"])
    eeg = {"data": "old.fdt", "nbchan": 3, "pnts": 5000, "trials": 1, "srate": 250, "xmin": 0}
    with header.open("wb") as stream:
        scipy.io.savemat(stream, {"EEG": eeg | {"chanlocs": labels, "event": []}})
    var2.astype("<f4").tofile(data)
    np.testing.assert_allclose(1e6 * read_recording(header), var2, atol=1e-5)
    assert companions(header) == [header, data]


def test_a_cropped_and_joined_fif_keeps_its_start_bad_spans_and_join(tmp_path, var2):
    raw = mne.io.RawArray(var2.T, mne.create_info(3, 250, "eeg"), verbose=0)
    raw.set_meas_date(datetime(2024, 1, 31, 9, tzinfo=UTC))
    raw.set_annotations(mne.Annotations([8], [1], ["BAD_blink"]))
    parts = [raw.copy().crop(5, 10, include_tmax=False), raw.copy().crop(15)]
    mne.concatenate_raws(parts, verbose=0).save(tmp_path / "a_raw.fif", verbose=0)
    source, expected = open_recording(tmp_path / "a_raw.fif"), var2[np.r_[1250:2500, 3750:5000]]
    expected[750:1000] = expected[1250:1281] = np.nan
    with pytest.warns(DynconnWarning, match="joined at 5 s"):
        np.testing.assert_allclose(source.read(), expected, atol=1e-5)
        assert preprocess(source.read(), reference=None).bridged.sel(time=5.05, method="nearest")
    assert (source.first_sample, source.start_time) == (1250, datetime(2024, 1, 31, 9, 0, 5))


def test_epochs_are_chosen_by_their_label(tmp_path, var2):
    trials, events = var2.reshape(50, 100, 3), np.c_[np.r_[:50], [0] * 50, [1, 2] * 25]
    labels, info = {"left/loud": 1, "right/loud": 2}, mne.create_info(3, 100, "eeg")
    epochs = mne.EpochsArray(trials.swapaxes(1, 2), info, events, event_id=labels, verbose=0)
    epochs.save(path := tmp_path / "a-epo.fif", verbose=0)
    np.testing.assert_allclose(read_panel(path, condition="right"), trials[1::2], atol=1e-5)
    assert open_recording(path).annotation_times("left")[:2].tolist() == [0, 4]


def write_set(path, data, **fields):
    labels = np.rec.fromarrays([np.array(["a", "b", "c"], object)], names=["labels"])
    eeg = {"data": data, "nbchan": 3, "pnts": data.shape[1], "srate": 250, "chanlocs": labels}
    scipy.io.savemat(path, {"EEG": eeg | fields}, appendmat=False)
    return path


@pytest.mark.parametrize("kind", ["boundary", -99.0])
def test_an_eeglab_boundary_by_name_or_by_code_is_a_join(tmp_path, var2, kind):
    columns = [np.array([kind], object), [1000.5], [750.0]]
    event = np.rec.fromarrays(columns, names=["type", "latency", "duration"])
    path = write_set(tmp_path / "a.set", var2.T, trials=1, xmin=0, event=event)
    with pytest.warns(DynconnWarning, match="joined at 4 s"):
        assert np.array_equal(np.flatnonzero(read_recording(path)[:, 0].isnull()), np.r_[1000:1031])


def test_eeglab_epochs_without_events(tmp_path, var2):
    trials = var2.reshape(50, 100, 3)
    fields = {"trials": 50, "xmin": -0.1, "xmax": 0.296, "event": [], "epoch": []}
    panel = read_panel(write_set(tmp_path / "a.set", trials.T, **fields))
    np.testing.assert_allclose(1e6 * panel, trials, atol=1e-5)
    assert panel.time[0] == pytest.approx(-0.1)

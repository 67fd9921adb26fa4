import shutil
import struct
from datetime import datetime

import mne
import neo.rawio
import numpy as np
import pytest
from pymef.mef_session import MefSession

from dynconn.core.errors import DynconnWarning, InputError
from dynconn.io.recordings import companions, open_recording, read_recording

LAYOUT = """[FileInfo]
File=D:\\EEG\\old name.dat
FileType=Interleaved
SamplingRate=250
HeaderLength=0
Calibration=0.5
WaveformCount=3
DataType=0

[ChannelMap]
G1-Ref=1
G2-Ref=2
G3-Ref=3

[SampleTimes]
0=86390.5
1000=86394.504
2500=5.5

[Comments]
2.000,0.000,0,100,before, at rest
12.000,1.500,0,100,début
"""


@pytest.fixture
def formats(public_data):
    return public_data / "formats"


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("nicolet/*.data", {"ch_type": "eeg"}),
        ("nihon_kohden/*.EEG", {}),
        ("persyst/*.lay", {}),
        ("curry/*.cdt", {}),
    ],
)
def test_public_files_read_as_in_mne_from_any_file_of_their_set(formats, name, options):
    (path,) = formats.glob(name)
    raw = mne.io.read_raw(path, verbose="critical", **options)
    marks = sorted((m["onset"], m["duration"], m["description"]) for m in raw.annotations)
    assert len(companions(path)) > 1
    for member in companions(path):
        source = open_recording(member)
        assert (source.channels, source.sfreq) == (raw.ch_names, raw.info["sfreq"])
        assert sorted(source.annotations.itertuples(index=False, name=None)) == marks
    recording = source.read(raw.ch_names[:20])
    np.testing.assert_allclose(recording, raw.get_data()[:20].T)
    assert recording.units == "V"
    date = raw.info["meas_date"]
    assert source.start_time == (date and date.replace(tzinfo=None))


def test_nihon_kohden_agrees_with_its_edf_export_in_lower_case_too(formats, tmp_path):
    for file in companions(formats / "nihon_kohden/MB0400FU.EEG"):
        content = file.read_bytes().replace(b"=Cz", b"=CZ").replace(b"A1+A2 OFF", b"d\xe9but EEG")
        (tmp_path / file.name.lower()).write_bytes(content)
    own = open_recording(tmp_path / "mb0400fu.eeg")
    exported = open_recording(formats / "nihon_kohden/MB0400FU.EDF")
    np.testing.assert_allclose(own.read(), exported.read(), atol=2e-7)
    assert "CZ" in own.brain_channels
    assert own.annotation_time("début EEG") == exported.annotation_time("A1+A2 OFF") == 1.14
    assert own.start_time == exported.start_time == datetime(2019, 4, 3, 16, 0, 16)
    (tmp_path / "mb0400fu.21e").unlink()
    with pytest.warns(DynconnWarning, match="default names"):
        read_recording(tmp_path / "mb0400fu.eeg")


def test_micromed_reads_as_in_neo(formats):
    reader = neo.rawio.MicromedRawIO(str(path := formats / "micromed/File_micromed_1.TRC"))
    reader.parse_header()
    expected = reader.rescale_signal_raw_to_float(reader.get_analogsignal_chunk(), "float64")
    source = open_recording(path)
    np.testing.assert_allclose(source.read(), 1e-6 * expected[:, :60], atol=1e-12)
    assert source.channels == reader.header["signal_channels"]["name"].tolist()
    assert (source.sfreq, source.units) == (256, "V")
    triggers = reader.rescale_event_timestamp(reader.get_event_timestamps()[0])
    np.testing.assert_array_equal(source.annotations["onset"], triggers)


def test_the_notes_of_a_reduced_micromed_file_stay_with_their_samples(formats, tmp_path):
    content = bytearray((path := formats / "micromed/File_micromed_1.TRC").read_bytes())
    notes, cuts = (struct.unpack_from("<I", content, 184 + 16 * zone)[0] for zone in (2, 4))
    struct.pack_into("<4I", content, cuts, 2560, 0, 2560 + 1024, 512)
    struct.pack_into("<I40s", content, notes, 768, "début".encode("cp1252"))
    (tmp_path / "a.trc").write_bytes(content)
    source = open_recording(tmp_path / "a.trc")
    expected = np.insert(read_recording(path).values, [512] * 512, np.nan, axis=0)
    np.testing.assert_array_equal(source.read(), expected)
    assert source.annotation_time("début") == 5
    assert source.start_time == datetime(2007, 11, 15, 15, 4, 17)


def test_a_renamed_persyst_file_without_a_patient_pauses_over_midnight(tmp_path, var2):
    counts = np.rint(1000 * var2).astype("<i2")
    counts.tofile(tmp_path / "new.dat")
    (tmp_path / "new.lay").write_text(LAYOUT, "cp1252", newline="\r\n")
    source = open_recording(tmp_path / "new.dat")
    expected = np.insert(0.5e-6 * counts, [2500] * 1250, np.nan, axis=0)
    np.testing.assert_allclose(source.read(), expected)
    assert source.annotations.values.tolist() == [[2, 0, "before, at rest"], [17, 1.5, "début"]]
    assert (source.channels, source.start_time) == (["G1", "G2", "G3"], None)


def test_a_missing_header_is_named(formats, tmp_path):
    shutil.copy(formats / "nicolet/test_nicolet_raw.data", tmp_path / "a.data")
    with pytest.raises(InputError, match=r"Put a\.head beside it"):
        open_recording(tmp_path / "a.data")


def test_mef3_keeps_its_gaps_notes_and_local_time(tmp_path, var2):
    counts, start = np.rint(1000 * var2).astype(np.int32), 1_700_000_000 * 10**6
    session = MefSession(str(tmp_path / "a.mefd"), "", new_session=True)
    scale = {"units_conversion_factor": 0.5, "units_description": b"microvolts"}
    for name, column in zip(["G1", "G2", "G10"], counts.T, strict=True):
        for segment, second in enumerate([0, 13]):
            first, zone = start + second * 10**6, {"GMT_offset": 3600, "recording_time_offset": 0}
            header = scale | {"sampling_frequency": 250, "start_sample": 2500 * segment}
            times = first, first + 10**7
            session.write_mef_ts_segment_metadata(name, segment, "", "", *times, header, zone)
            part = np.ascontiguousarray(column[2500 * segment :][:2500])
            session.write_mef_ts_segment_data(name, segment, "", "", 500, part)
    note = {"type": "Note", "time": start + 22 * 10**6, "text": "onset"}
    session.write_mef_records("", "", start, start + 23 * 10**6, 0, [note])

    source = open_recording(tmp_path / "a.mefd")
    expected = np.insert(0.5e-6 * counts, [2500] * 750, np.nan, axis=0)
    np.testing.assert_allclose(source.read(), expected)
    np.testing.assert_allclose(source.read("G10", 14, 15)[:, 0], expected[3500:3750, 2])
    assert (source.units, source.annotation_time("onset")) == ("V", 22)
    assert source.start_time == datetime(2023, 11, 14, 23, 13, 20)
    closed_up = mne.io.read_raw_mef(tmp_path / "a.mefd", verbose="critical")
    np.testing.assert_allclose(closed_up.get_data(source.channels).T, source.read().dropna("time"))

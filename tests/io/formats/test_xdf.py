import struct

import numpy as np
import pytest
import pyxdf

from dynconn.core.errors import InputError
from dynconn.io.recordings import open_recording


def chunk(tag, content):
    return struct.pack("<BIH", 4, len(content) + 2, tag) + content


def stream(number, name, kind, rate, stamps, rows, channels=()):
    """A stream of numbers, or of texts if it has no rate. `channels` are (label, type, unit)."""
    described = "".join(
        "<channel><label>{}</label><type>{}</type><unit>{}</unit></channel>".format(*channel)
        for channel in channels
    )
    header = (
        f"<info><name>{name}</name><type>{kind}</type><nominal_srate>{rate}</nominal_srate>"
        f"<channel_count>{rows.shape[1] if rate else 1}</channel_count>"
        f"<channel_format>{'double64' if rate else 'string'}</channel_format>"
        f"<desc><channels>{described}</channels></desc></info>"
    )
    cells = (row.tobytes() if rate else bytes([1, len(row)]) + row.encode() for row in rows)
    samples = b"".join(struct.pack("<Bd", 8, t) + x for t, x in zip(stamps, cells, strict=True))
    return chunk(2, struct.pack("<I", number) + header.encode()) + chunk(
        3, struct.pack("<IBI", number, 4, len(rows)) + samples
    )


def test_the_public_file_reads_as_in_pyxdf_and_markers_stay_with_their_samples(public_data):
    path = public_data / "formats/xdf/clock_resets.xdf"
    (markers, signal), source = pyxdf.load_xdf(path)[0], open_recording(path)
    recording, stamps = source.read().dropna("time"), signal["time_stamps"]
    np.testing.assert_array_equal(recording, signal["time_series"])
    assert source.sfreq == pytest.approx(signal["info"]["effective_srate"])
    assert source.duration == pytest.approx(stamps[-1] - stamps[0], abs=0.03)
    assert source.annotations["text"].tolist() == [text for (text,) in markers["time_series"]]
    inside = markers["time_stamps"] < stamps[-1]
    expected = np.interp(markers["time_stamps"], stamps, recording["time"])
    np.testing.assert_allclose(source.annotations["onset"][inside], expected[inside], atol=1e-3)


def test_a_short_dropout_units_types_and_the_choice_of_a_stream(tmp_path, var2):
    taken = np.r_[:2000, 2250:5250]
    stamps = 900 + taken / 250 + np.random.default_rng(0).uniform(0, 0.002, 5000)
    channels = [("C3", "EEG", "microvolts"), ("C4", "EEG", "mV"), ("tilt", "Accelerometer", "g")]
    content = b"XDF:" + stream(1, "amp", "EEG", 250, stamps, var2, channels)
    content += stream(2, "eyes", "Gaze", 250, stamps, var2)
    content += stream(3, "task", "Markers", 0, [912.501], ["go"])
    (path := tmp_path / "a.xdf").write_bytes(content)
    source = open_recording(path)
    expected = np.insert(var2[:, :2] * [1e-6, 1e-3], [2000] * 250, np.nan, axis=0)
    np.testing.assert_allclose(source.read(), expected)
    assert (source.sfreq, source.units) == (250, "V")
    assert source.annotation_time("go") == pytest.approx(12.5, abs=1e-3)
    path.write_bytes(content + stream(4, "amp", "EEG", 250, stamps, var2))
    with pytest.raises(InputError, match=r"several streams.*amp 1 .*eyes .*amp 4"):
        open_recording(path)
    assert open_recording(path, variable="amp 4").channels == ["0", "1", "2"]


@pytest.mark.parametrize(
    "tail", [b"\0" * 300, b"\x04\xff", b"\x04\xff\0\0\0\x03\0\x01", b"\x07junk"]
)
def test_what_was_recorded_before_a_crash_is_read(tmp_path, var2, tail):
    content = b"XDF:" + stream(1, "amp", "EEG", 250, np.arange(500) / 250, var2[:500])
    (tmp_path / "a.xdf").write_bytes(content + tail)
    np.testing.assert_array_equal(open_recording(tmp_path / "a.xdf").read(), var2[:500])


def test_empty_streams_are_overlooked(tmp_path, var2):
    content = b"XDF:" + stream(1, "task", "Markers", 0, [], [])
    content += stream(2, "amp", "EEG", 250, np.arange(500) / 250, var2[:500])
    content += stream(3, "idle", "EEG", 250, [], var2[:0])
    (tmp_path / "a.xdf").write_bytes(content)
    np.testing.assert_array_equal(open_recording(tmp_path / "a.xdf").read(), var2[:500])

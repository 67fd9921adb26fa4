import struct

import neo
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dynconn.core.errors import DynconnWarning, InputError
from dynconn.io.recordings import companions, open_recording, read_recording


def write_ncs(path, records, name="CSC1", rate=2000, true_rate=None, inverted=False, delay=484):
    """Write records given as (first sample's number, valid samples); a sample holds its number."""
    header = (
        f"######## Neuralynx Data File Header\r\n-SamplingFrequency {rate}\r\n-ADBitVolts 0.5\r\n"
        "## Time Opened (m/d/y): 8/30/2014  (h:m:s.ms) 15:23:57.635\r\n-CheetahRev 5.6.0\r\n"
        "-HardwareSubSystemType DigitalLynxSX\r\n-ADChannel 1\r\n-InputRange 6000\r\n"
        f"-AcqEntName {name}\r\n-InputInverted {inverted}\r\n-DspFilterDelay_µs {delay}\r\n"
        "-DspDelayCompensation Disabled\r\n"
    )
    with path.open("wb") as stream:
        stream.write(header.encode("latin-1").ljust(16384, b"\0"))
        for first, valid in records:
            stamp = 10**15 + round(first * 1e6 / (true_rate or rate))
            samples = [*range(first, first + valid), *[-7] * (512 - valid)]
            stream.write(struct.pack("<QIII512h", stamp, 0, int(rate), valid, *samples))


WHOLE = [(512 * i, 512) for i in range(6)]


@given(
    st.lists(
        st.tuples(st.sampled_from([512, 512, 100, 0]), st.sampled_from([0, 0, 12, 900])), max_size=9
    ),
    st.sampled_from([2000, 32000, 32556]),
)
def test_every_sample_lands_at_its_time(tmp_path, layout, rate):
    records, first = [], 0
    for valid, pause in [*[(512, 0)] * 12, *layout, (512, 0)]:
        records.append((first, valid))
        first += valid + pause
    write_ncs(tmp_path / "a.ncs", records, rate=rate)
    recording = read_recording(tmp_path / "a.ncs")
    taken = np.concatenate([np.arange(first, first + valid) for first, valid in records])
    np.testing.assert_array_equal(np.flatnonzero(recording.notnull()), taken)
    np.testing.assert_array_equal(recording[taken, 0], 0.5 * taken)
    assert recording.attrs["sfreq"] == rate


def test_a_file_reads_as_in_neo(tmp_path):
    write_ncs(tmp_path / "a.ncs", WHOLE, inverted=True)
    signal = neo.io.NeuralynxIO(tmp_path).read_segment().analogsignals[0]
    np.testing.assert_allclose(read_recording(tmp_path), signal.rescale("V").magnitude, rtol=1e-6)


def test_public_files_whose_names_have_spaces(public_data):
    recording = read_recording(public_data / "fiers_ca1_ripples")
    raw = (public_data / "fiers_ca1_ripples/L2-E13_extract.ncs").read_bytes()[16384:]
    counts = np.ravel(list(struct.iter_unpack("<20x512h", raw)))
    np.testing.assert_allclose(recording.sel(channel="L2 - E13"), counts * 6000e-6 / 32767, 1e-6)
    assert (recording.shape, recording.attrs["sfreq"]) == ((325_632, 3), 32_000)


def test_an_old_amplifier_has_the_rate_of_its_stamps(tmp_path):
    write_ncs(tmp_path / "a.ncs", WHOLE, rate=32556, true_rate=1e6 / 30)
    recording = read_recording(tmp_path / "a.ncs")
    assert recording.attrs["sfreq"] == pytest.approx(1e6 / 30)
    assert recording.shape == (3072, 1)


def test_a_folder_as_cheetah_leaves_it(tmp_path):
    write_ncs(tmp_path / "CSC10.ncs", WHOLE[1:], "CSC10", inverted=True)
    write_ncs(tmp_path / "second.NCS", WHOLE[:2], "CSC2")
    write_ncs(tmp_path / "second_0001.ncs", WHOLE[2:], "CSC2")
    write_ncs(tmp_path / "unused.ncs", [], "CSC3")
    write_ncs(tmp_path / "fast.ncs", WHOLE, "CSC4", rate=32000)
    event = struct.pack("<3hQ5h8i128s", 0, 0, 0, 10**15 + 250_000, *[0] * 13, b"TTL on\0junk")
    (tmp_path / "Events.nev").write_bytes(b"\0" * 16384 + event)
    (tmp_path / "CheetahLogFile.txt").write_text("log")

    source = open_recording(tmp_path)
    recording, count = source.read(["CSC10", "second"]), 0.5 * np.arange(3072)
    np.testing.assert_array_equal(recording, np.c_[np.where(count < 256, np.nan, -count), count])
    assert source.channels == ["CSC10", "CSC2"]
    assert source.annotation_time("ttl on") == 0.25
    assert all(name in recording.attrs["notes"] for name in ("unused.ncs", "fast.ncs"))
    assert len(companions(tmp_path)) == 6


def test_stamps_that_jitter_are_not_gaps(tmp_path):
    write_ncs(
        tmp_path / "a.ncs", [(512 * i + 2 * (i % 8 == 3), 512) for i in range(40)], rate=32000
    )
    recording = read_recording(tmp_path / "a.ncs")
    assert (recording.attrs["sfreq"], recording.count(), len(recording)) == (32000, 20480, 20480)


def test_unequal_filter_delays_are_flagged(tmp_path):
    write_ncs(tmp_path / "a.ncs", WHOLE, "a")
    write_ncs(tmp_path / "b.ncs", WHOLE, "b", delay=3984)
    with pytest.warns(DynconnWarning, match="by 484 to 3984 µs"):
        read_recording(tmp_path)


def test_damage_is_reported(tmp_path):
    write_ncs(path := tmp_path / "a.ncs", WHOLE)
    path.write_bytes(path.read_bytes()[:-10])
    with pytest.warns(DynconnWarning, match="cut short"):
        assert len(read_recording(path)) == 5 * 512
    write_ncs(path, WHOLE[3:] + WHOLE[:3])
    with pytest.raises(InputError, match="go backwards at record 4"):
        read_recording(path)

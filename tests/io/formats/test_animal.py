import json
import shutil
from datetime import datetime

import neo.rawio
import numpy as np
import pytest

from dynconn.core.errors import InputError
from dynconn.io.recordings import companions, open_recording, read_recording

INTAN = "intan/intan_fps_test_231117_052500"
OPEN_EPHYS = "openephys/neural_and_non_neural_data_mixed"
SPIKEGLX = "spikeglx/NP2_with_sync"
PROBE = f"{SPIKEGLX}/all_chan_g0_imec0/all_chan_g0_t0.imec0.ap"


@pytest.fixture
def formats(public_data):
    return public_data / "formats"


def by_neo(kind, path, **options):
    reader = getattr(neo.rawio, f"{kind}RawIO")(str(path), **options)
    reader.parse_header()
    counts = reader.get_analogsignal_chunk(stream_index=0)
    return reader, reader.rescale_signal_raw_to_float(counts, "float64", stream_index=0)


@pytest.mark.parametrize(
    ("kind", "name", "volts", "others"),
    [
        ("OpenEphysBinary", OPEN_EPHYS, 1e-6, ["ADC1", "ADC2"]),
        ("Intan", f"{INTAN}/info.rhd", 1e-6, ["ANALOG-IN-1", "DIGITAL-IN-01"]),
        ("SpikeGLX", SPIKEGLX, 1e-6, ["SY0"]),
        ("Blackrock", "blackrock/test_NEURALCD_raw.ns3", 1e-3, []),
        ("Spike2", "spike2/File_spike2_1.smr", 1, []),
    ],
)
def test_public_files_read_as_in_neo(formats, kind, name, volts, others):
    (reader, expected), source = by_neo(kind, formats / name), open_recording(formats / name)
    recording, names = source.read(), reader.header["signal_channels"]["name"].tolist()
    np.testing.assert_allclose(recording, volts * expected, atol=1e-12)
    assert (recording.sfreq, recording.units) == (reader.get_signal_sampling_rate(0), "V")
    assert source.channels == [*names[: expected.shape[1]], *others]
    part = source.read(source.channels[::-1], 31 / source.sfreq, 77 / source.sfreq)
    np.testing.assert_array_equal(part.sel(channel=recording.channel), recording[31:77])


def test_spike2_events_count_from_the_first_sample(formats):
    path = formats / "spike2/File_spike2_1.smr"
    source, reader = open_recording(path), by_neo("Spike2", path)[0]
    stamps = reader.get_event_timestamps(event_channel_index=0)[0]
    expected = reader.rescale_event_timestamp(stamps) - reader.get_signal_t_start(0, 0, 0)
    np.testing.assert_allclose(source.annotation_times("Stim"), expected)
    assert source.annotation_times("c")[0] == pytest.approx(272.891904 - 220.00149)


def test_plexon_reads_as_in_neo_but_to_its_end(formats):
    path = formats / "plexon/File_plexon_3.plx"
    source, expected = open_recording(path), by_neo("Plexon", path, progress_bar=False)[1]
    values = source.read().values
    np.testing.assert_allclose(values[:-52], 1e-3 * expected[:-52])
    stored = np.frombuffer(path.read_bytes()[-172:], "<i2")
    np.testing.assert_allclose(values[-86:, 0], stored * 2.44140625e-3)
    assert (source.sfreq, source.units) == (1000, "V")
    assert source.start_time == datetime(2010, 2, 22, 20, 0, 57)


def test_a_plexon_pause_is_a_gap(formats, tmp_path):
    content = bytearray((formats / "plexon/File_plexon_3.plx").read_bytes())
    content[-184:-180] = (30 * (600_720 + 1000)).to_bytes(4, "little")  # the last block's stamp
    (tmp_path / "a.plx").write_bytes(content)
    missing = read_recording(tmp_path / "a.plx", start=600)[:, 0].isnull()
    assert np.array_equal(np.flatnonzero(missing), np.r_[720:1720])


@pytest.mark.parametrize(
    ("main", "member"),
    [
        (f"{INTAN}/info.rhd", INTAN),
        (f"{INTAN}/info.rhd", f"{INTAN}/amplifier.dat"),
        (OPEN_EPHYS, f"{OPEN_EPHYS}/experiment1/recording1/structure.oebin"),
        (OPEN_EPHYS, f"{OPEN_EPHYS}/*/*/continuous/*/continuous.dat"),
        (SPIKEGLX, f"{PROBE}.bin"),
        (SPIKEGLX, f"{PROBE}.meta"),
    ],
)
def test_any_file_of_a_set_opens_it_and_its_companions_suffice(formats, tmp_path, main, member):
    (path,) = formats.glob(member)
    for file in companions(path):
        (copy := tmp_path / file.relative_to(formats)).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(file, copy)
    recording = read_recording(tmp_path / path.relative_to(formats))
    np.testing.assert_array_equal(recording, read_recording(formats / main))


def test_another_stream_is_chosen_with_variable(formats):
    assert "nidq (2 channels at 25000 Hz)" in read_recording(formats / SPIKEGLX).notes
    assert read_recording(formats / SPIKEGLX, variable="nidq").sfreq == 25000
    with pytest.raises(InputError, match=r"no stream 'nidaq'\. Did you mean 'nidq'"):
        open_recording(formats / SPIKEGLX, variable="nidaq")


def test_the_samples_that_intan_lost_are_a_gap(formats, tmp_path):
    whole = read_recording(formats / INTAN).values
    shutil.copytree(formats / INTAN, tmp_path / "rat", copy_function=shutil.copyfile)
    np.r_[500:10_500, 10_800:25_120].astype("<i4").tofile(tmp_path / "rat/time.dat")
    expected = np.insert(whole, [10_000] * 300, np.nan, axis=0)
    np.testing.assert_array_equal(read_recording(tmp_path / "rat"), expected)


def test_consecutive_intan_files_are_one_recording(formats, tmp_path):
    header = formats / INTAN / "info.rhd"
    layout = neo.rawio.intanrawio.read_rhd(header, "header-attached")[2]
    for name, first in ("rat_0900.RHD", 0), ("rat_0901.rhd", 256):
        blocks = np.zeros(2, layout)
        blocks["timestamp"] = first + np.arange(256).reshape(2, 128)
        blocks["A-000"] = 32768 + blocks["timestamp"]
        (tmp_path / name).write_bytes(header.read_bytes() + blocks.tobytes())
    recording = read_recording(tmp_path, channels="A-000")
    np.testing.assert_allclose(recording[:, 0], 0.195e-6 * np.arange(512), atol=1e-12)


def write_open_ephys(folder, numbers, old=False, streams=("Rhythm",), names=("CH1", "CH2", "AUX1")):
    """A recording whose samples hold their own numbers, with a pulse on line 2 at sample 1500."""
    channels = [{"channel_name": name, "bit_volts": 0.5, "units": "uV"} for name in names]
    for stream in streams:
        (signals := folder / "continuous" / stream).mkdir(parents=True)
        np.repeat(numbers, len(names)).astype("<i2").tofile(signals / "continuous.dat")
        np.save(signals / ("timestamps.npy" if old else "sample_numbers.npy"), numbers)
    (events := folder / "events/Rhythm/TTL").mkdir(parents=True)
    pulse = np.array([1500, 1600]) if numbers[0] < 1500 else np.zeros(0, int)
    arrays = {"timestamps": pulse / 1000, "sample_numbers": pulse, "states": [2, -2]}
    if old:
        arrays = {"timestamps": pulse, "channel_states": [2, -2], "channels": [2, 2]}
    for name, values in arrays.items():
        np.save(events / name, np.array(values)[: len(pulse)])
    structure = {
        "continuous": [
            {"folder_name": f"{stream}/", "sample_rate": 1000, "channels": channels}
            for stream in streams
        ],
        "events": [{"folder_name": "Rhythm/TTL/", "channel_name": "TTL", "sample_rate": 1000}],
    }
    (folder / "structure.oebin").write_text(json.dumps(structure))


@pytest.mark.parametrize("old", [False, True])
def test_every_open_ephys_sample_and_pulse_lands_at_its_time(tmp_path, old):
    first, second = np.r_[1000:1200, 1201:7000, 7050:9000], np.r_[12_000:13_000]
    write_open_ephys(tmp_path / "experiment1/recording1", first, old)
    write_open_ephys(tmp_path / "experiment1/recording2", second, old)
    source, taken = open_recording(tmp_path), np.r_[first, second]
    values = source.read().values
    np.testing.assert_array_equal(np.flatnonzero(np.isfinite(values[:, 0])), taken - 1000)
    np.testing.assert_allclose(values[taken - 1000], 0.5e-6 * np.c_[taken, taken])
    np.testing.assert_allclose(source.annotations[["onset", "duration"]], [[0.5, 0.1]])
    assert source.annotation_time("TTL/2") == source.annotation_time("2")


@pytest.mark.parametrize("name", ["Acquisition_Board-100.Rhythm Data", "OneBox-100.ProbeA"])
def test_the_stream_of_brain_signals_is_found_beside_others(tmp_path, name):
    write_open_ephys(tmp_path / "experiment1/recording1", np.r_[:9], streams=("NI-DAQmx", name))
    assert "left out: NI-DAQmx" in read_recording(tmp_path).notes


def test_two_probes_or_two_experiments_are_not_guessed_between(tmp_path):
    write_open_ephys(tmp_path / "experiment1/recording1", np.r_[:9], streams=("A", "B"))
    with pytest.raises(InputError, match=r"several streams.*A \(3 channels at 1000 Hz\), B"):
        open_recording(tmp_path)
    assert open_recording(tmp_path, variable="B").brain_channels == ["CH1", "CH2"]
    write_open_ephys(tmp_path / "experiment2/recording1", np.r_[:9])
    with pytest.raises(InputError, match="path of one: experiment1, experiment2"):
        open_recording(tmp_path)
    assert open_recording(tmp_path / "experiment2").n_times == 9


def test_legacy_open_ephys_files_with_a_pause(tmp_path, var2):
    record = [("at", "<i8"), ("n", "<u2"), ("run", "<u2"), ("x", ">i2", 1024), ("end", "u1", 10)]
    counts = np.rint(1000 * var2[:4096])
    for name, column in zip(["CH1", "CH2", "ADC1"], counts.T, strict=True):
        records = np.zeros(4, record)
        records["at"], records["n"] = [0, 1024, 2048, 4096], 1024
        records["x"] = column.reshape(4, -1)
        header = "header.version = 0.4;header.sampleRate = 1000;header.bitVolts = 0.5;"
        header += "header.date_created = '31-Jan-2024 090000';"
        content = header.encode().ljust(1024) + records.tobytes()
        (tmp_path / f"100_{name}.continuous").write_bytes(content)
    expected = np.insert(0.5e-6 * counts[:, :2], [3072] * 1024, np.nan, axis=0)
    np.testing.assert_allclose(read_recording(tmp_path / "100_CH2.continuous"), expected)


def test_a_blackrock_pause_is_a_gap_and_the_name_may_be_in_capitals(formats, tmp_path):
    path = formats / "blackrock/test_NEURALCD_raw.ns3"
    content, whole = path.read_bytes(), read_recording(path).values
    packet = content[int.from_bytes(content[10:14], "little") :]
    later = packet[:1] + (3000).to_bytes(4, "little") + packet[5:]
    (tmp_path / "A.NS3").write_bytes(content + later)
    expected = np.vstack([whole, np.nan * whole, whole])
    np.testing.assert_array_equal(read_recording(tmp_path / "A.NS3"), expected)


@pytest.mark.parametrize("seconds", [[-1, -1], [801.5, 801.6]])
def test_open_ephys_pulses_follow_their_sample_numbers_whatever_their_stamps(tmp_path, seconds):
    write_open_ephys(folder := tmp_path / "experiment1/recording1", np.r_[1000:3000])
    np.save(folder / "events/Rhythm/TTL/timestamps.npy", np.array(seconds, float))
    assert open_recording(tmp_path).annotation_time("2") == 0.5


def test_the_pulses_of_another_stream_go_by_the_shared_clock(tmp_path):
    write_open_ephys(folder := tmp_path / "experiment1/recording1", np.r_[:2000], streams=["Probe"])
    np.save(folder / "continuous/Probe/timestamps.npy", 1.2 + np.arange(2000) / 1000)
    assert open_recording(tmp_path).annotation_time("2") == pytest.approx(0.3)

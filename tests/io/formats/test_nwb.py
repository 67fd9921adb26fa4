from datetime import UTC, datetime

import h5py
import numpy as np
import pynwb
import pytest
from pynwb.ecephys import LFP, ElectricalSeries
from pynwb.epoch import TimeIntervals
from pynwb.event import EventsTable

from dynconn.core.errors import InputError
from dynconn.io.recordings import open_recording, read_recording

COUNTS = np.arange(3000, dtype=np.int16).reshape(1000, 3)
KEPT = np.r_[:400, 450:1050]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    file = pynwb.NWBFile("test", "1", datetime(2024, 1, 31, tzinfo=UTC))
    group = file.create_electrode_group("g", "grid", "cortex", file.create_device("amplifier"))
    file.add_electrode_column("label", "name")
    file.add_electrode_column("bad", "noisy")
    for i, label in enumerate(["G1", "G2", "G3", "G4"]):
        file.add_electrode(
            x=1.0 * i, y=0.0, z=0.0, group=group, location="x", label=label, bad=i == 1
        )

    def series(name, **options):
        rows = file.create_electrode_table_region([3, 1, 0], "used")
        return ElectricalSeries(name=name, data=COUNTS, electrodes=rows, **options)

    scaling = {"conversion": 1e-6, "offset": 0.5, "channel_conversion": [1.0, 2.0, 4.0]}
    file.add_acquisition(series("raw", rate=500.0, starting_time=10.0, **scaling))
    lfp = file.create_processing_module("ecephys", "filtered").add(LFP())
    lfp.add_electrical_series(series("lfp", timestamps=10 + KEPT / 250))
    file.add_epoch(11.0, 11.5, ["seizure"])
    path = tmp_path_factory.mktemp("nwb") / "a.nwb"
    with pynwb.NWBHDF5IO(path, "w") as io:
        io.write(file)
    return path


def test_a_series_reads_as_in_pynwb(path):
    source = open_recording(path, variable="raw")
    with pynwb.NWBHDF5IO(path) as io:
        expected = io.read().acquisition["raw"].get_data_in_units()
    np.testing.assert_allclose(source.read(["G4", "G2", "G1"], 1, 2), expected[500:])
    assert source.brain_channels == ["G4", "G1"]
    assert source.positions["x"].to_dict() == {"G4": 3, "G2": 1, "G1": 0}
    assert source.annotation_time("seizure") == 1


def test_time_stamps_give_the_rate_and_the_gaps(path):
    recording = read_recording(path, variable="lfp", channels="G4")
    assert recording.attrs["sfreq"] == 250
    np.testing.assert_array_equal(recording[KEPT, 0], COUNTS[:, 0])
    assert recording[400:450].isnull().all()


def test_several_series_are_listed(path):
    with pytest.raises(
        InputError, match=r"acquisition/raw \(1000, 3\), processing/ecephys/LFP/lfp"
    ):
        read_recording(path)


@pytest.fixture
def write(tmp_path, var2):
    """Write a TimeSeries that starts at 100 s, and whatever `fill(file, series)` adds."""

    def write(fill=lambda *_: None, data=var2, **options):
        file = pynwb.NWBFile("test", "1", datetime(2024, 1, 31, 9, tzinfo=UTC))
        timing = {} if "timestamps" in options else {"rate": 250.0, "starting_time": 100.0}
        series = pynwb.TimeSeries(name="eeg", data=data, **{"unit": "V"} | timing | options)
        file.add_acquisition(series)
        fill(file, series)
        with pynwb.NWBHDF5IO(tmp_path / "a.nwb", "w") as io:
            io.write(file)
        return tmp_path / "a.nwb"

    return write


@pytest.mark.parametrize(
    ("unit", "factor", "read_as"),
    [("microvolts", 1e-6, "V"), ("µV", 1e-6, "V"), ("mV", 1e-3, "V"), ("amperes", 1, "amperes")],
)
def test_the_unit_applies_after_conversion_and_offset(write, var2, unit, factor, read_as):
    recording = read_recording(write(unit=unit, conversion=2.0, offset=3.0))
    np.testing.assert_allclose(recording, (2 * var2 + 3) * factor)
    assert recording.units == read_as


def test_invalid_times_are_gaps_in_the_series_that_they_are_about(write):
    def fill(file, series):
        other = pynwb.TimeSeries(
            name="x", data=np.ones(20), unit="m", rate=1.0, starting_time=100.0
        )
        file.add_acquisition(other)
        file.add_invalid_time_interval(108.0, 111.0, tags=["cable"], timeseries=[series])
        file.add_invalid_time_interval(115.0, 116.0, tags=["camera"], timeseries=[other])

    source = open_recording(write(fill), variable="eeg")
    assert np.array_equal(np.flatnonzero(source.read().isnull().all("channel")), np.r_[2000:2750])
    assert source.start_time == datetime(2024, 1, 31, 9, 1, 40)


def test_every_label_of_every_row_is_an_annotation_at_that_rows_time(write):
    def fill(file, _):
        intervals = TimeIntervals(name="states")
        intervals.add_column("labels", "several", index=True)
        intervals.add_column("scorer", "one")
        for start, labels in (101.0, ["a", "b"]), (103.0, []), (105.0, ["b"]):
            intervals.add_row(start_time=start, stop_time=start + 1, labels=labels, scorer="model")
        file.add_time_intervals(intervals)
        events, licks = (EventsTable(name=name, description="-") for name in ("marks", "licks"))
        events.add_row(timestamp=112.5, duration=np.nan, annotation="onset")
        events.add_row(timestamp=102.0, duration=0.5, annotation="spike")
        licks.add_row(timestamp=107.0)
        file.add_events_table(events)
        file.add_events_table(licks)

    source = open_recording(write(fill))
    expected = {"a": [1], "b": [1, 5], "model": [1, 3, 5], "states": [1, 3, 5], "licks": [7]}
    for text, times in (expected | {"onset": [12.5], "marks": [2, 12.5]}).items():
        assert source.annotation_times(text).tolist() == times
    assert source.annotations.set_index("text")["duration"][["onset", "spike"]].tolist() == [0, 0.5]


@pytest.mark.parametrize(
    "wander", [np.sin, lambda phase: phase / 3, lambda phase: (phase / 6) ** 2]
)
def test_stamps_that_wander_by_2_ms_give_the_round_rate(write, wander):
    stamps = np.arange(300_000) / 1000 + 0.002 * wander(np.linspace(0, 6, 300_000))
    source = open_recording(write(data=np.zeros(300_000, "i2"), timestamps=stamps))
    assert (source.sfreq, source.n_times) == (1000, 300_000)


def test_a_fault_in_another_part_stops_only_pynwb(write, var2):
    with h5py.File(path := write(), "a") as file:
        del file["identifier"]
    np.testing.assert_array_equal(read_recording(path), var2)
    with pytest.raises(Exception, match="identifier"), pynwb.NWBHDF5IO(path) as io:
        io.read()


def test_a_series_is_read_although_the_data_of_another_are_in_an_absent_file(write, var2):
    with h5py.File(path := write(), "a") as file:
        file.copy("acquisition/eeg", "acquisition/raw")
        del file["acquisition/raw/data"]
        file["acquisition/raw/data"] = h5py.ExternalLink("absent.nwb", "data")
    np.testing.assert_array_equal(read_recording(path, variable="eeg"), var2)

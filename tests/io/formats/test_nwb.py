from datetime import UTC, datetime

import numpy as np
import pynwb
import pytest
from pynwb.ecephys import LFP, ElectricalSeries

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

import json

import numpy as np
import pytest

from dynconn.core.errors import DynconnWarning, InputError
from dynconn.data.containers import as_recording
from dynconn.io.recordings import companions, open_recording
from dynconn.io.writers import write_edf

CHANNELS = "name\ttype\tstatus\nN/A\tECOG\tgood\n007\tSEEG\tbad\nDC1\tSEEG\tn/a\nx\tMISC\tgood\n"


@pytest.fixture
def path(tmp_path, var2):
    (folder := tmp_path / "sub-01/ieeg").mkdir(parents=True)
    (tmp_path / "dataset_description.json").write_text("{}")
    recording = as_recording(var2[:, [0, 1, 2, 0]], 250, ["N/A", "007", "DC1", "x"])
    write_edf(folder / "sub-01_task-ictal_run-1_ieeg.edf", recording, {"onset": 3, "end": 9})
    return folder / "sub-01_task-ictal_run-1_ieeg.edf"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_sidecars_choose_channels_and_correct_events(path, encoding):
    tables = {
        "../../task-ictal_channels.tsv": CHANNELS,
        "sub-01_task-ictal_run-1_events.tsv": "onset\tduration\ttrial_type\n4,5\tn/a\tOnset\n",
        "sub-01_space-ACPC_electrodes.tsv": "name\tx\ty\tz\nN/A\t1\t2\tn/a\n",
        "sub-01_task-ictal_run-10_events.tsv": "onset\tduration\ttrial_type\n1\t0\tonset\n",
        "sub-01_task-rest_run-1_channels.tsv": CHANNELS.replace("bad", "good"),
    }
    for name, text in tables.items():
        (path.parent / name).write_text(text, encoding)
    source = open_recording(path)
    assert source.brain_channels == ["N/A", "DC1"]
    assert source.read(["007"]).shape == (5000, 1)
    assert (source.annotation_time("onset"), source.annotation_time("end")) == (4.5, 9)
    assert source.positions.loc["N/A"].tolist() == [1, 2]
    assert companions(path) == [
        path,
        *((path.parent / name).resolve() for name in list(tables)[:3]),
    ]


def test_an_events_table_without_rows_changes_nothing(path):
    path.with_name("sub-01_task-ictal_events.tsv").write_text("onset\tduration\ttrial_type\n")
    assert open_recording(path).annotation_time("onset") == 3


def test_a_table_that_disagrees_with_the_file(path):
    table = path.with_name("sub-01_task-ictal_run-1_channels.tsv")
    table.write_text(CHANNELS.replace("007", "POL 007"))
    source = open_recording(path)
    assert (source.brain_channels, source.pick("POL 007")) == (["N/A", "DC1"], [1])
    table.write_text(CHANNELS.replace("x\tMISC\tgood\n", ""))
    with pytest.warns(DynconnWarning, match="1 channels are in only one"):
        open_recording(path).read()


def test_a_broken_table_stops_the_reading_only_within_bids(path):
    path.with_name("sub-01_task-ictal_events.tsv").write_text("when\n1.5\n")
    with pytest.raises(InputError, match="no column 'onset'"):
        open_recording(path)
    path.with_name("rat_events.tsv").write_text("when\n1.5\n")
    recording = open_recording(path.rename(path.with_name("rat.edf"))).read()
    assert "is not used. rat_events.tsv" in recording.attrs["notes"]


def test_public_sidecars_leave_the_good_ecog_channels(public_data, tmp_path, var2):
    stem = "sub-pt01_ses-presurgery_task-ictal_acq-ecog_run-01"
    for table in (public_data / "ds003029_pt01").glob(f"{stem}_*.tsv"):
        (tmp_path / table.name).write_bytes(table.read_bytes())
    lines = (tmp_path / f"{stem}_channels.tsv").read_text("utf-8-sig").splitlines()[1:]
    names = [line.split("\t")[0] for line in lines]
    write_edf(tmp_path / f"{stem}_ieeg.edf", as_recording(var2[:250, [0] * 98], 250, names))
    source = open_recording(tmp_path / f"{stem}_ieeg.edf")
    assert len(source.brain_channels) == 84
    assert source.annotation_time("onset") == 75.95


@pytest.mark.parametrize("described", [True, False])
@pytest.mark.parametrize(
    "name",
    [
        "../../channels.tsv",
        "../../task-ictal_channels.tsv",
        "../sub-01_channels.TSV",
        "sub-01_task-ictal_run-01_channels.tsv",
    ],
)
def test_a_table_is_inherited_from_any_level(path, name, described, monkeypatch):
    if not described:
        (path.parents[2] / "dataset_description.json").unlink()
    (path.parent / name).write_text(CHANNELS)
    (path.parents[2] / "task-rest_channels.tsv").write_text(CHANNELS.replace("bad", "good"))
    monkeypatch.chdir(path.parent)
    for spelling in path, path.name, f"../ieeg/{path.name}":
        assert open_recording(spelling).brain_channels == ["N/A", "DC1"]


def test_the_nearest_table_wins_and_descriptions_are_merged(path):
    root = path.parents[2]
    (root / "task-ictal_run-1_channels.tsv").write_text(CHANNELS)
    (root / "sub-01/sub-01_channels.tsv").write_text(CHANNELS.replace("bad", "good"))
    shared = {"RecordingType": "epoched", "EpochLength": 5, "SamplingFrequency": 500}
    (root / "task-ictal_ieeg.json").write_text(json.dumps(shared))
    path.with_suffix(".json").write_text('{"EpochLength": 10}')
    with pytest.warns(DynconnWarning) as caught:
        assert "007" in open_recording(path).read().channel
    assert "JSON sidecar 500" in str(caught[0].message)
    assert "joined at 10 s" in str(caught[1].message)


def test_bad_events_are_gaps_on_their_channels(path):
    rows = "onset\tduration\ttrial_type\tchannel\n2\t1\tBAD_x\tn/a\n6\t2\tbad_y\t007\n"
    path.with_name("sub-01_task-ictal_events.tsv").write_text(rows)
    missing = open_recording(path).read(["x", "007"]).isnull().values
    assert np.array_equal(np.flatnonzero(missing[:, 0]), np.r_[500:750])
    assert np.array_equal(np.flatnonzero(missing[:, 1]), np.r_[500:750, 1500:2000])


@pytest.mark.parametrize("content", ["", "\ufeff\n"])
def test_a_blank_events_table_changes_nothing(path, content):
    path.with_name("sub-01_task-ictal_events.tsv").write_text(content, "utf-8")
    assert open_recording(path).annotation_time("onset") == 3

from pathlib import Path

import nibabel
import numpy as np
import pandas as pd
import pytest
import scipy.io
import xarray as xr
import yaml

from dynconn.commands.init import draft_config
from dynconn.core.errors import InputError
from dynconn.data.containers import as_recording
from dynconn.io.writers import write_edf, write_neuroscope
from dynconn.pipeline.plan import list_problems, make_plan
from dynconn.pipeline.yaml_text import read_yaml

NOISE = np.random.default_rng(0).standard_normal((50_000, 10))


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def checked(text):
    """The config of a draft, once it has passed every check that precedes a run."""
    Path("draft.yaml").write_text(text, "utf-8")
    assert yaml.safe_load(text)["papers"] == []
    plan = make_plan(read_yaml("draft.yaml"))
    if plan.problems:
        raise InputError(list_problems(plan.problems))
    return plan.config


@pytest.mark.parametrize(
    ("annotations", "onsets"),
    [
        (
            {"no seizure": 1, "EEG sz start": 4.5, "clinical sz onset": 9, "sz end": 30},
            ["EEG sz start"],
        ),
        ({"pre-ictal onset": 1, "Début crise: #2": 4.5}, ["Début crise: #2"]),
        ({"stimulus onset": 1, "onset": 4.5, "offset": 9}, ["onset"]),
        ({"seizure": 4.5, "Seizure": 120}, [4.5, 120]),
    ],
)
def test_annotated_seizures_run_as_drafted(annotations, onsets):
    write_edf(path := Path("the lab's #1, no.edf"), as_recording(NOISE, 250), annotations)
    (patient,) = checked(draft_config([path])).seizures.values()
    assert [(each.path, each.onset) for each in patient.recordings] == [
        (str(path), x) for x in onsets
    ]
    assert patient.window == (-4 if len(onsets) == 1 else -10, 10)


def test_what_only_the_user_knows_is_marked_and_refused_by_name():
    scipy.io.savemat("sz.mat", {"eeg": NOISE})
    text = draft_config(["sz.mat"])
    with pytest.raises(InputError, match=r"(?s)2 problems.*\.sfreq: replace.*\.onset: replace"):
        checked(text)
    assert checked(text.replace("FILL_IN", "100")).seizures["sz"].sfreq == 100
    assert draft_config(["sz.mat"], sfreq=400).count("FILL_IN") == 1


def test_a_wildcard_gives_each_recording_once_and_each_subject_a_dataset():
    for stem in "sub-1_run-1", "sub-1_run-2", "sub-2_run-1":
        write_edf(f"{stem}_ieeg.edf", as_recording(NOISE[:5000], 250))
        Path(f"{stem}_events.tsv").write_text("onset\tduration\ttrial_type\n10\t0\tsz onset\n")
        Path(f"{stem}_ieeg.json").write_text("{}")
    for day in "a", "b":
        write_neuroscope(f"{day}.eeg", [(99 * NOISE[:, :2]).astype(np.int16)], 20_000, 2)
    config = checked(draft_config(sorted(Path().iterdir())).replace("FILL_IN", "[140, 230]"))
    assert {name: len(x.recordings) for name, x in config.seizures.items()} == {
        "sub-1": 2,
        "sub-2": 1,
    }
    assert (config.events["sessions"].path, config.events["sessions"].resample) == (
        ["a.eeg", "b.eeg"],
        1250,
    )


def test_a_few_channels_are_not_average_referenced():
    for n_channels, reference in (3, None), (10, "average"):
        write_edf("a.edf", as_recording(NOISE[:5000, :n_channels], 250), {"onset": 10})
        assert checked(draft_config(["a.edf"])).seizures["a"].reference == reference


def test_epochs_need_no_band():
    np.save("007.npy", NOISE[:, :3].reshape(500, 100, 3))
    assert checked(draft_config(["007.npy"], sfreq=100)).events["007"].sfreq == 100


@pytest.mark.parametrize(("step", "cycle"), [("MS", "monthly"), ("5D", "daily"), ("YS", None)])
def test_a_field_loses_the_cycle_that_its_time_step_has(step, cycle):
    coords = {"time": pd.date_range("1900", periods=250, freq=step)}
    field = xr.DataArray(NOISE[:5000].reshape(250, 2, 10, 10), coords, ("time", "member", "y", "x"))
    xr.Dataset({"sst": field, "ice": field}).to_netcdf("a.nc")
    text = draft_config(["a.nc"])
    assert "variable: FILL_IN  # one of sst" in text
    dataset = checked(text.replace("FILL_IN", "ice")).fields["a"]
    assert (dataset.anomalies, dataset.select) == (cycle, {"member": 0})


def test_a_single_volume_is_the_mask():
    nibabel.save(nibabel.Nifti1Image(NOISE.reshape(10, 10, 10, 500), np.eye(4)), "bold.nii.gz")
    nibabel.save(nibabel.Nifti1Image(np.ones((10, 10, 10)), np.eye(4)), "brain.nii")
    assert checked(draft_config(["brain.nii", "bold.nii.gz"])).fields["bold"].mask == "brain.nii"


def test_public_files(public_data):
    ripples = sorted((public_data / "fiers_ca1_ripples").iterdir())
    seizure = public_data / "pt01_onset/pt01EcoG_84ch_3s.rda"
    config = checked(draft_config([*ripples, seizure]).replace("FILL_IN", "[100, 250]"))
    assert config.events["fiers_ca1_ripples"].path == [str(ripples[0].parent)]
    patient = config.seizures["pt01EcoG_84ch_3s"]
    assert (patient.recordings[0].onset, patient.window) == (1, (-1, 2))


def test_the_files_of_several_years_are_one_field(tmp_path):
    paths = [tmp_path / f"sst.{year}.nc" for year in (2000, 2001)]
    for year, path in enumerate(paths, 2000):
        months = {"time": xr.date_range(f"{year}-01-01", periods=12, freq="MS")}
        xr.DataArray(np.ones((12, 2, 3)), months, ("time", "y", "x"), "sst").to_netcdf(path)
    fields = yaml.safe_load(draft_config(paths))["fields"]
    assert {name: each["path"] for name, each in fields.items()} == {"sst": list(map(str, paths))}

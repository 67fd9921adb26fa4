from pathlib import Path

import jsonschema
import numpy as np
import pytest
import xarray as xr
import yaml

from dynconn import InputError
from dynconn.pipeline.plan import make_plan, merge
from dynconn.pipeline.reference import reference_files
from dynconn.pipeline.settings.base import Settings
from dynconn.pipeline.settings.config import Config

RAT = {"path": "rat.npy", "sfreq": 250, "band": [40, 60], "window": [-0.1, 0.1]}


@pytest.fixture(autouse=True)
def folder_with_a_recording(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("rat.npy", np.random.default_rng(0).normal(size=(5000, 3)))


def problems(values):
    try:
        return make_plan(values).problems
    except InputError as refusal:
        return str(refusal).split("\n  - ")[1:]


def test_every_problem_is_reported_at_once():
    found = problems(
        {
            "sead": 2,
            "scale": "huge",
            "events": {
                "a": RAT | {"treshold": 4, "band": [140, 230], "channels": ["nope", 0]},
                "b": RAT | {"path": "rats.npy", "window": [1, 0]},
                "c/d": RAT,
            },
            "seizures": {"e": {"recordings": [{"path": "gone.edf", "onset": "FILL_IN"}]}},
        }
    )
    for words in [
        ("sead", "'seed'"),
        ("scale", "'huge'"),
        ("events.a.treshold", "'threshold'"),
        ("events.a", "230"),
        ("events.a", "nope"),
        ("events.b.window", "below"),
        ("events.b", "rats.npy", "'rat.npy'"),
        ("c/d", "folder"),
        ("seizures.e.recordings[0].onset", "FILL_IN"),
        ("seizures.e", "gone.edf"),
    ]:
        assert any(all(word in problem for word in words) for problem in found), (words, found)


@pytest.mark.parametrize("name", ["a/b", "..", "", "a{b}", "x.", "a:b", " a"])
def test_a_name_that_is_no_folder_is_refused(name):
    assert "folder" in problems({"events": {name: RAT}})[0]


@pytest.mark.parametrize("values", [{"events": ["a"]}, {"events": {"a": None}}, {"papers": ["x"]}])
def test_a_wrong_shape_gets_one_message(values):
    assert len(problems(values)) == 1


def test_a_dataset_that_the_login_node_left_out_is_left_out_without_its_headers():
    values = {"events": {"a": RAT, "b": RAT}}
    plan = make_plan(values, read_headers=False, left_out={"events/a": [], "papers/shao2022": []})
    assert plan.config.folders() == ["events/b", "papers/galka2006", "papers/zhang2020"]


def test_a_fields_size_is_that_of_what_is_selected():
    field = xr.DataArray(np.ones((50, 40, 6, 7), "f4"), dims=("time", "level", "y", "x"), name="t")
    field.assign_coords(level=range(40)).to_netcdf("t.nc")
    plan = make_plan({"fields": {"t": {"path": "t.nc", "select": {"level": 3}}}})
    assert plan.megabytes(plan.config.fields["t"]) == pytest.approx(50 * 6 * 7 * 8 / 1e6)


def test_a_download_waits_for_every_sidecar_that_its_reader_would_heed():
    inputs = make_plan({}).inputs
    names = [Path(file).name for file in inputs.files("mne_ecog_seizure/sample_ecog.edf")]
    assert names[0] == "sample_ecog.edf"
    assert "sample_ecog_electrodes.tsv" in names
    bids = "formats/tiny_bids/sub-01/ses-eeg/eeg/sub-01_ses-eeg_task-rest_eeg.vhdr"
    ends = {Path(file).name.removeprefix("sub-01_ses-eeg_") for file in inputs.files(bids)}
    assert {"electrodes.tsv", "space-CapTrak_electrodes.tsv", "task-rest_channels.tsv"} <= ends
    assert {"task-rest_eeg.eeg", "task-rest_eeg.json", "task-rest_events.tsv"} <= ends


def test_the_plan_leaves_out_only_the_bad_dataset():
    plan = make_plan({"events": {"a": RAT, "b": RAT | {"path": "gone.npy"}}})
    assert list(plan.config.events) == ["a"]
    assert "gone.npy" in plan.problems[0]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_names_stay_text_and_numbers_become_numbers(tmp_path, encoding, newline):
    text = """
events:
  007:
    path: rat.npy
    channels: [007, no, N/A, 1.10, 2006-04-09, début, 2]
    min_gap: 1e-3
    threshold: 2,5
"""
    (tmp_path / "my.yaml").write_text(text, encoding=encoding, newline=newline)
    flags = {"events": {"007": {"max_order": "6", "keep_panels": "false", "sfreq": "null"}}}
    rat = make_plan(merge(["my.yaml"], flags), read_headers=False).config.events["007"]
    assert rat.channels == ["007", "no", "N/A", "1.10", "2006-04-09", "début", 2]
    assert (rat.min_gap, rat.threshold) == (0.001, 2.5)
    assert (rat.max_order, rat.keep_panels, rat.sfreq) == (6, False, None)


def test_a_comma_that_could_mean_thousands_is_refused():
    assert "1000 or 1.000" in problems({"events": {"a": RAT | {"sfreq": "1,000"}}})[0]


@pytest.mark.parametrize("text", ["seed: 1\nseed: 2", "seed: 1\n\tscale: paper"])
def test_broken_yaml_names_the_line(tmp_path, text):
    (tmp_path / "my.yaml").write_text(text)
    with pytest.raises(InputError, match=r"my\.yaml, line 2"):
        merge(["my.yaml"], {})


def test_schema_readme_and_defaults_are_in_step(root):
    for path, text in reference_files().items():
        assert path.read_text(encoding="utf-8") == text, "run `make reference`"
    assert Config.model_validate(merge([root / "config" / "config.yaml"], {})) == Config()


def test_every_key_is_described():
    groups = [Settings]
    for group in groups:
        groups += group.__subclasses__()
        assert [key for key, field in group.model_fields.items() if not field.description] == []


def test_every_shipped_config_is_valid(root):
    schema = yaml.safe_load((root / "workflow/schemas/config.schema.yaml").read_text())
    configs = list((root / "config").rglob("*.yaml"))
    assert configs
    for path in configs:
        plan = make_plan(merge([path], {}), read_headers=False)
        assert plan.problems == []
        jsonschema.validate(plan.config.pick(), schema)


@pytest.mark.parametrize("fits_per_job", [1, 3, 7, 16, 50])
def test_each_segment_is_fitted_once_and_no_job_keeps_the_others_waiting(fits_per_job):
    patient = {"recordings": [{"path": "a.edf", "onset": 0}], "fits_per_job": fits_per_job}
    settings = make_plan({"seizures": {"p": patient}}, read_headers=False).config.seizures["p"]
    sizes = [len(batch) for batch in settings.batches()]
    assert [start for batch in settings.batches() for start in batch] == list(range(-10, 10))
    assert max(sizes) <= min(fits_per_job, min(sizes) + 1)

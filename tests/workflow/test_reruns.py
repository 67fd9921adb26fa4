"""One small study of all three methods: what it records, and what makes it run again."""

import json
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
import yaml

from dynconn.core.checksums import file_digest
from dynconn.pipeline.imports import LIBRARY, import_closure, imported_names
from dynconn.pipeline.settings.config import PAPERS

AFTER_ANY = {"report_page", "default"}


@pytest.fixture(scope="module")
def study(tmp_path_factory, small_study, run_workflow):
    folder = tmp_path_factory.mktemp("the lab's data")
    config = small_study(folder)
    before = {file: file_digest(file) for file in folder.glob("*.npy")}
    run_workflow(folder, config, cores=2)
    assert before == {file: file_digest(file) for file in before}
    return folder, config


def rules_to_run(result):
    return set(re.findall(r"^(?:local)?rule (\w+):", result.stdout, re.M))


def test_a_second_run_does_nothing(study, run_workflow):
    assert "Nothing to be done" in run_workflow(*study).stdout


def test_one_core_gives_the_same_bytes_as_two(
    study, small_study, run_workflow, fingerprints, tmp_path
):
    run_workflow(tmp_path, small_study(tmp_path), cores=1)
    assert fingerprints(tmp_path / "results") == fingerprints(study[0] / "results")


def test_every_netcdf_file_says_where_it_came_from(study):
    folder, _ = study
    recorded = [xr.load_dataset(file).attrs for file in (folder / "results").rglob("*.nc")]
    for attrs in recorded:
        assert {"format_version", "dynconn_version", "seed", "input_checksums"} <= set(attrs)
        assert isinstance(json.loads(attrs["settings"]), dict)
    for file in folder.glob("*.npy"):
        assert any(file_digest(file) in attrs["input_checksums"] for attrs in recorded)


def test_a_setting_reruns_only_what_depends_on_it(study, run_workflow):
    folder, config = study
    changed = config | {"fields": {"sheet": config["fields"]["sheet"] | {"fdr": 0.01}}}
    rules = rules_to_run(run_workflow(folder, changed, "--dry-run")) - AFTER_ANY
    assert "fields_links" in rules
    assert "fields_whiten" not in rules
    assert all(rule.startswith("fields_") for rule in rules)


@pytest.mark.parametrize(
    ("module", "section", "spared"),
    [("fields/links.py", "fields", "fields_whiten"), ("plots/events.py", "events", "events_find")],
)
def test_a_library_edit_reruns_only_what_imports_it(
    study, run_workflow, root, tmp_path, module, section, spared
):
    shutil.copytree(root / "lib", tmp_path / "lib", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copytree(root / "config", tmp_path / "config")
    with (tmp_path / "lib" / "dynconn" / module).open("a") as file:
        file.write("EDITED = True\n")
    result = run_workflow(*study, "--dry-run", env={"PYTHONPATH": str(tmp_path / "lib")})
    rules = rules_to_run(result) - AFTER_ANY
    assert {rule.partition("_")[0] for rule in rules} == {section}
    assert f"rule {spared}:" in (root / "workflow" / "rules" / f"{section}.smk").read_text()
    assert spared not in rules


def test_snakemake_makes_its_own_report(study, run_workflow):
    run_workflow(*study, "--report", "provenance.html")
    assert "sheet" in (study[0] / "provenance.html").read_text(encoding="utf-8")


def test_dynconn_run_takes_any_encoding_and_passes_flags_on(study):
    folder, config = study
    (folder / "my.yaml").write_text(yaml.safe_dump(config | {"papers": []}), encoding="utf-16")
    command = [sys.executable, "-m", "dynconn", "run", "my.yaml", "-n", "-R", "fields_links"]
    result = subprocess.run(command, cwd=folder, check=True, text=True, capture_output=True)
    assert {rule.partition("_")[0] for rule in rules_to_run(result)} == {"fields", "report", "all"}


def test_dynconn_run_ends_with_the_findings_even_without_what_windows_lacks(study, tmp_path):
    folder, config = study
    (tmp_path / "sitecustomize.py").write_text("import os\ndel os.execv, os.symlink, os.fork")
    windows = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(LIBRARY)])}
    (folder / "my.yaml").write_text(yaml.safe_dump(config | {"papers": []}, sort_keys=False))
    command = [sys.executable, "-m", "dynconn", "run", "my.yaml", "-R", "report_page"]
    result = subprocess.run(command, cwd=folder, env=windows, text=True, capture_output=True)
    assert re.fullmatch(r"(done \S+ \(\d/\d jobs.*\)\n)+", result.stderr)
    for section in folder.glob("results/*/*/section.json"):
        assert json.loads(section.read_text())["findings"][0] in " ".join(result.stdout.split())
    assert result.stdout.endswith("Report: results/report.html\n")


def test_the_library_imports_nothing_that_only_unix_has():
    imported = {name for file in LIBRARY.rglob("*.py") for name in imported_names(file)}
    assert not imported & {"fcntl", "resource", "pwd", "grp", "termios", "pty"}


def test_every_rule_declares_what_a_cluster_needs_and_tracks_its_own_script(root):
    text = "".join(file.read_text() for file in (root / "workflow" / "rules").glob("*.smk"))
    rules = re.split(r"^rule ", text, flags=re.M)[1:]
    assert len(rules) > 10
    for rule in rules:
        assert all(word in rule for word in ("log:", "threads:", "mem_mb=", "runtime=")), rule
        if not rule.startswith(("download", "refuse")):
            (script,) = re.findall(r'"\.\./scripts/(.+)"', rule)
            assert f'code("{script}")' in rule, rule


def test_an_input_replaced_by_an_older_file_is_analysed_again(study, run_workflow, tmp_path):
    folder, config = study
    sheet = shutil.copy2(folder / "sheet.npy", tmp_path)
    np.save(folder / "sheet.npy", -np.load(sheet))
    os.utime(folder / "sheet.npy", (1e9, 1e9))
    rules = rules_to_run(run_workflow(folder, config, "--dry-run")) - AFTER_ANY
    shutil.copy2(sheet, folder)
    assert "fields_whiten" in rules
    assert all(rule.startswith("fields_") for rule in rules)


@pytest.mark.slow
@pytest.mark.parametrize("paper", PAPERS)
def test_without_a_papers_folder_and_rule_file_the_rest_still_runs(root, tmp_path, paper):
    for part in ("lib", "config", "workflow"):
        shutil.copytree(root / part, tmp_path / part, ignore=shutil.ignore_patterns(paper))
    (tmp_path / "workflow" / "rules" / f"{paper}.smk").unlink()
    command = [sys.executable, "-m", "snakemake", "--dry-run"]
    alone = os.environ | {"PYTHONPATH": str(tmp_path / "lib")}
    result = subprocess.run(command, cwd=tmp_path, env=alone, text=True, capture_output=True)
    assert result.returncode == 0, result.stderr
    planned = {rule.partition("_")[0] for rule in rules_to_run(result)}
    assert set(PAPERS) - planned == {paper}
    for script in (tmp_path / "workflow" / "scripts").rglob("*.py"):
        imported = {name for file in import_closure(script) for name in imported_names(file)}
        assert not [name for name in imported if name.startswith(f"dynconn.papers.{paper}")]


def test_the_slurm_profile_groups_only_rules_that_exist(root):
    text = "".join(file.read_text() for file in (root / "workflow" / "rules").glob("*.smk"))
    profile = yaml.safe_load((root / "workflow/profiles/slurm/config.yaml").read_text())
    assert set(profile["groups"]) <= set(re.findall(r"^(?:use rule \w+ as|rule) (\w+)", text, re.M))

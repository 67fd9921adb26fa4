"""A program, a config or a command line that was written against a release keeps working."""

import pkgutil
import re
import subprocess
import sys
from importlib import import_module

import pytest
from dynconn.cli import main

from dynconn.moved import MOVED


def test_every_function_is_where_it_was_and_takes_what_it_took(release, record):
    for name, released in release.functions.items():
        present = record.parameters(pkgutil.resolve_name(name))
        positional = [parameter for parameter in released if " POSITIONAL" in parameter]
        assert present[: len(positional)] == positional, name
        assert set(released) <= set(present), name
        added = set(present) - set(released)
        assert not [p for p in added if p.endswith("required") and " VAR_" not in p], name


@pytest.mark.parametrize("old", MOVED)
def test_an_old_path_is_the_module_that_it_became(old):
    package, _, name = old.rpartition(".")
    assert import_module(old) is import_module(MOVED[old]) is getattr(sys.modules[package], name)


def test_a_source_keeps_its_attributes(release):
    source = import_module("dynconn").open_recording(release.folder / "ecog.npy", sfreq=200)
    assert (source.sfreq, source.duration, source.positions) == (200, 5, None)
    assert source.channels == source.brain_channels == list("01234567")
    assert source.annotations.empty
    assert source.read(["1"], 1, 2).shape == (200, 1)
    for method in (source.annotation_time, source.annotation_times):
        with pytest.raises(ValueError, match="onset"):
            method("onset")


def test_every_config_key_keeps_its_default(release, record, root):
    """`config/README.md` is held to the settings by another test."""
    present = record.config_keys(root)
    for heading, keys in release.config.items():
        assert {key: present[heading].get(key) for key in keys} == keys


def test_the_commands_take_their_flags(release, tmp_path, capsys):
    given = [str(release.folder / "ecog.npy"), "--sfreq", "200", "--variable", "ecog"]
    assert main(["inspect", *given]) == 0
    for number, flag in enumerate(["-o", "--output"]):
        assert main(["init", *given, "--kind", "seizures", flag, f"{tmp_path}/{number}.yaml"]) == 0
    assert main(["init", *given, "--kind", "events", "-o", "-"]) == 0
    assert sorted(file.name for file in tmp_path.iterdir()) == ["0.yaml", "1.yaml"]
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert "200 Hz" in capsys.readouterr().out


def test_make_has_its_targets(release, root):
    plan = subprocess.run(
        ["make", "-n", *release.make, "FLAGS=--mark"], cwd=root, capture_output=True
    )
    assert plan.returncode == 0 and b"--mark" in plan.stdout


def test_every_rule_and_every_output_of_the_papers_can_be_asked_for(
    release, run_workflow, tmp_path
):
    papers = {"papers": ["shao2022", "galka2006", "zhang2020"]}
    run_workflow(tmp_path, papers, "--dry-run", *release.paper_outputs)
    listed = run_workflow(tmp_path, papers, "--list-rules").stdout
    assert set(release.rules) <= set(re.findall(r"(?m)^\w+", listed))

import json
import os
import sys
import time
from pathlib import Path

import pytest
from snakemake.cli import get_argument_parser

from dynconn.commands.progress import Display, Run
from dynconn.commands.run import snakemake_command
from dynconn.commands.summary import summary


@pytest.fixture(autouse=True)
def in_a_folder_with_configs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "settings"))
    for name in "abc":
        (tmp_path / f"{name}.yaml").write_text("seed: 2\n")


def as_snakemake_reads(*flags):
    return get_argument_parser().parse_args(snakemake_command(Path("a.yaml"), list(flags))[3:])


def planned(n_jobs, results=()):
    jobs = [[job, "fit", f"p1/fit.{job}", f"{job}.log"] for job in range(n_jobs)]
    (run := Run()).hear({"kind": "planned", "jobs": jobs, "results": results}, now=100)
    return run


def test_every_config_file_and_value_reaches_snakemake_in_order():
    flags = "target --configfile b.yaml --config seed=3 -n --configfile=c.yaml -C scale=paper"
    read = as_snakemake_reads(*flags.split())
    assert list(map(str, read.configfile)) == ["a.yaml", "b.yaml", "c.yaml"]
    assert (read.config, read.targets, read.dryrun) == (["seed=3", "scale=paper"], ["target"], True)


@pytest.mark.parametrize("flags", [["--profile", "slurm"], ["--profile=slurm"]])
def test_the_users_own_profile_wins_over_ours(tmp_path, root, flags):
    assert as_snakemake_reads(*flags).profile == [str(root / "workflow/profiles/slurm")]
    (own := tmp_path / "settings/snakemake/slurm").mkdir(parents=True)
    (own / "config.yaml").write_text("jobs: 3")
    assert as_snakemake_reads(*flags).profile == ["slurm"]


def test_the_time_left_allows_for_jobs_that_run_side_by_side():
    run = planned(10)
    assert run.seconds_left(101) is None
    for job, start in enumerate([100, 100, 130, 130]):
        run.hear({"kind": "started", "job": job}, start)
        run.hear({"kind": "finished", "job": job}, start + 30)
    assert run.seconds_left(160) == pytest.approx(90)


@pytest.mark.parametrize("is_terminal", [False, True])
def test_a_terminal_gets_one_display_and_a_file_plain_lines(capsys, monkeypatch, is_terminal):
    monkeypatch.delenv("CI", raising=False)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    with Display(run := planned(2)) as display:
        for kind, job in [("started", 0), ("finished", 0), ("started", 1)]:
            display.show(run.hear({"kind": kind, "job": job}, time.monotonic()))
    shown = capsys.readouterr().err
    if is_terminal:
        assert "1/2 jobs  p1/fit.1" in shown
        assert "done" not in shown
    else:
        assert shown == "done p1/fit.0 (1/2 jobs)\n"


def test_the_summary_folds_warnings_and_shows_no_finding_of_an_earlier_run(tmp_path):
    results = []
    for job, name in enumerate(["new", "failed", "kept"]):
        (file := tmp_path / "fields" / name / "section.json").parent.mkdir(parents=True)
        section = {
            "findings": [f"The {name} finding."],
            "trust": "Trust it little.",
            "warnings": [f"{name}{n}.nc: {n} cells are far too loud." for n in range(5)],
            "parts": [{"warnings": [f"The {name} links are only a ranking."]}],
        }
        file.write_text(json.dumps(section))
        os.utime(file, (0, 0))
        results.append([str(file), job])
    (tmp_path / "1.log").write_text("note: read\nerror: a.nc: it is empty.\n")
    run = planned(2, results)
    run.hear({"kind": "finished", "job": 0}, 101)
    run.hear({"kind": "failed", "job": 1}, 101)
    text = summary(run, since=time.time())
    assert "fields/new\n  The new finding.\n  Trust it little." in text
    assert "The kept finding." in text
    assert "The failed finding." not in text
    assert text.count("too loud") == 1
    assert "The kept links are only a ranking." in text
    assert "p1/fit.1: a.nc: it is empty." in text

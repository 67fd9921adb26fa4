"""One run on two nodes, with an awkward name, two bad datasets, and a node that dies mid-job."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import yaml

pytestmark = pytest.mark.cluster

NAME = "sst, 50%j of $HOME `echo x` l'eau'"
THIS_SITE = ["--slurm-status-command=squeue", "--slurm-no-account", "--retries=1"]
IMPATIENT = ["--slurm-init-seconds-before-status-checks=2", "--seconds-between-status-checks=2"]


def queue(*columns):
    listing = ["squeue", "--states=all", "--noheader", f"--format={'|'.join(columns)}"]
    return [row.split("|") for row in subprocess.check_output(listing, text=True).splitlines()]


def start(folder, small_study, *flags):
    np.save(folder / "flat.npy", np.ones((200, 6, 7)))
    config = small_study(folder) | {"papers": []}
    sheet = config["fields"]["sheet"]
    config["fields"] = {NAME: sheet, "flat": {"path": "flat.npy"}, "short": sheet | {"max_lag": 99}}
    (folder / "my.yaml").write_text(yaml.safe_dump(config))
    command = [sys.executable, "-m", "dynconn", "run", "my.yaml", "--keep-going", *flags]
    return subprocess.Popen(command, cwd=folder)


@pytest.fixture(scope="module")
def results(tmp_path_factory, small_study):
    local, cluster = tmp_path_factory.mktemp("local"), tmp_path_factory.mktemp("the lab's $HOME")
    assert start(local, small_study).wait(1200) == 1
    run = start(cluster, small_study, "--profile=slurm", *THIS_SITE, *IMPATIENT)
    while not (cluster / "results/logs/seizures/p1/align.log").exists():
        assert run.poll() is None
        time.sleep(0.05)
    (node,) = [node for node, comment in queue("%N", "%k") if "rule_seizures_align" in comment]
    power = Path(os.environ["SLURM_TEST_STATE"], f"{node}.pid")
    os.kill(int(power.read_text()), signal.SIGKILL)
    assert run.wait(1200) == 1
    return local / "results", cluster / "results"


def test_the_results_are_those_of_a_local_run(results, fingerprints):
    local, cluster = map(fingerprints, results)
    assert {"report.html", f"fields/{NAME}/links.tsv", "seizures/p1/edges.tsv"} <= set(local)
    assert cluster == local


def test_the_report_names_the_bad_datasets(results):
    page = (results[1] / "report.html").read_text(encoding="utf-8")
    assert "fields.flat: flat.npy" in page
    assert "fields.short: sheet.npy" in page


def test_the_lost_job_ran_again_on_the_other_node_with_twice_the_memory(results):
    tries = {
        state: (node, float(memory[:-1]) * {"M": 1, "G": 1024}[memory[-1]])
        for state, node, memory, comment in queue("%T", "%N", "%m", "%k")
        if "rule_seizures_align" in comment
    }
    assert set(tries) == {"NODE_FAIL", "COMPLETED"}
    assert tries["COMPLETED"][0] != tries["NODE_FAIL"][0]
    assert tries["COMPLETED"][1] == pytest.approx(2 * tries["NODE_FAIL"][1], rel=0.01)


def test_a_group_asks_for_what_its_inner_rules_need(results):
    """Of a field's rules, `fields_links` needs the most memory, and each needs ten minutes."""
    asked = [row for row in queue("%m", "%l", "%k") if "fields_links" in row[2]]
    assert asked
    for memory, limit, _ in asked:
        assert float(memory[:-1]) * {"M": 1, "G": 1024}[memory[-1]] >= 1500
        assert limit.count(":") == 2 or int(limit.partition(":")[0]) >= 30

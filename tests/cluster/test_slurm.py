import re
import subprocess

import pytest

pytestmark = pytest.mark.cluster


def test_the_slurm_profile_gives_the_results_of_a_local_run(
    root, tmp_path_factory, small_study, run_workflow, fingerprints
):
    local, cluster = tmp_path_factory.mktemp("local"), tmp_path_factory.mktemp("cluster")
    run_workflow(local, small_study(local), cores=2)
    this_site = ["--slurm-status-command", "squeue", "--slurm-no-account", "--retries=0"]
    impatient = ["--slurm-init-seconds-before-status-checks=2", "--seconds-between-status-checks=2"]
    profile = ["--profile", root / "workflow" / "profiles" / "slurm"]
    result = run_workflow(cluster, small_study(cluster), *profile, *this_site, *impatient, cores=8)
    assert fingerprints(cluster / "results") == fingerprints(local / "results")

    listing = ["squeue", "--states=all", "--noheader", "--format=%T"]
    states = subprocess.check_output(listing, text=True).split()
    n_steps = int(re.findall(r"^total +(\d+)", result.stdout, re.M)[0])
    assert set(states) == {"COMPLETED"}
    assert len(states) < n_steps - 2, "short jobs should share an allocation"

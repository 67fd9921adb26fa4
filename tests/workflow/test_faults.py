"""A run that is killed, runs out of disk, or meets a bad dataset or a bad config."""

import contextlib
import hashlib
import os
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest
import yaml


@pytest.fixture
def config(tmp_path, small_study):
    return {"fields": small_study(tmp_path)["fields"]}


def kill_with_children(process):
    for member in [parent := psutil.Process(process.pid), *parent.children(recursive=True)]:
        with contextlib.suppress(psutil.NoSuchProcess):
            member.kill()
    process.wait()


def test_a_killed_run_resumes_to_the_same_results(
    tmp_path, config, workflow_command, run_workflow, fingerprints
):
    results = tmp_path / "results"
    run_workflow(tmp_path, config)
    expected = fingerprints(results)
    shutil.rmtree(results)

    for sign in ("logs/**/*.log", "**/innovations.nc", "**/*.png"):
        command = workflow_command(tmp_path, config)
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        while not any(results.glob(sign)):
            assert process.poll() is None
            time.sleep(0.005)
        kill_with_children(process)
        named = {name: digest for name, digest in fingerprints(results).items() if name in expected}
        assert named.items() < expected.items()

    run_workflow(tmp_path, config)
    assert fingerprints(results) == expected


@pytest.mark.slow
def test_ctrl_c_ends_a_run_with_one_line(tmp_path, config):
    (tmp_path / "my.yaml").write_text(yaml.safe_dump(config | {"papers": []}))
    command = [sys.executable, "-m", "dynconn", "run", "my.yaml"]
    process = subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, process_group=0)
    while not (tmp_path / "results/logs/fields/sheet/whiten.log").exists():
        assert process.poll() is None
        time.sleep(0.005)
    os.killpg(process.pid, signal.SIGINT)
    said = process.communicate()[1].decode()
    assert process.returncode == 130
    assert said.splitlines()[-1].startswith("Stopped")
    assert "Error" not in said


def test_a_full_disk_is_named(tmp_path, config, workflow_command):
    (tmp_path / "results").mkdir()
    mount = 'mount -t tmpfs -o size=32k small "$0" && "$@"'
    small_disk = ["unshare", "--map-root-user", "--mount", "sh", "-c", mount, tmp_path / "results"]
    if not shutil.which("unshare") or subprocess.run([*small_disk, "true"]).returncode:
        pytest.skip("needs a mount namespace in which to make a small disk")
    command = [*small_disk, *workflow_command(tmp_path, config)]
    result = subprocess.run(command, text=True, capture_output=True)
    assert result.returncode
    assert "the disk is full" in result.stderr


def test_a_bad_config_is_refused_before_any_job_and_without_a_traceback(
    tmp_path, config, run_workflow
):
    config["fields"]["gone"] = {"path": "gone.nc", "ordre": 2}
    result = run_workflow(tmp_path, config, check=False)
    assert result.returncode
    assert "gone.nc: no such file" in result.stdout
    assert "Did you mean 'order'?" in result.stdout
    assert "Traceback" not in result.stdout
    assert not (tmp_path / "results").exists()


def test_with_keep_going_bad_datasets_cost_the_others_nothing(tmp_path, config, run_workflow):
    np.save(tmp_path / "flat.npy", np.ones((200, 6, 7)))  # only its values show what is wrong
    config["fields"] |= {"flat": {"path": "flat.npy"}, "gone": {"path": "gone.nc"}}
    result = run_workflow(tmp_path, config, "--keep-going", check=False)
    assert result.returncode
    assert (tmp_path / "results/fields/sheet/links.tsv").exists()
    assert "gone.nc: no such file" in result.stdout
    assert "dynconn: fields_whiten flat: flat.npy" in result.stdout
    assert "Traceback" not in result.stdout
    page = (report := tmp_path / "results/report.html").read_text("utf-8")
    assert all(text in page for text in ("fields.flat: flat.npy", "fields.gone: gone.nc", "<img"))

    run_workflow(tmp_path, {"fields": {"sheet": config["fields"]["sheet"]}})
    assert "flat.npy" not in report.read_text("utf-8")


def test_a_second_configfile_flag_is_not_ignored(tmp_path, run_workflow):
    (tmp_path / "more.yaml").write_text("seed: 2")
    result = run_workflow(tmp_path, {}, "--configfile", tmp_path / "more.yaml", check=False)
    assert result.returncode
    assert "--configfile a.yaml b.yaml" in result.stdout


def test_a_run_removes_its_own_locks_and_no_others(tmp_path, run_workflow):
    (locks := tmp_path / ".snakemake" / "locks").mkdir(parents=True)
    (locks / "0.output.lock").write_text("elsewhere/report.html\n")
    run_workflow(tmp_path, {}, "scorecard")
    assert [lock.name for lock in locks.iterdir()] == ["0.output.lock"]
    run_workflow(tmp_path, {}, "--unlock")
    assert not list(locks.glob("*"))


@pytest.mark.slow
def test_the_workflow_runs_as_a_module_from_a_url(tmp_path, root, config, serve):
    def answer(request):
        file = root / os.path.normpath(request.path).lstrip("/")
        request.reply(file.read_bytes()) if file.is_file() else request.reply(b"", 404)

    (tmp_path / "config.yaml").write_text(yaml.safe_dump(config | {"papers": []}))
    (tmp_path / "Snakefile").write_text(
        'configfile: "config.yaml"\n'
        f'module dynconn:\n    snakefile: "{serve(answer)}/workflow/Snakefile"\n'
        "    config: config\n"
        "use rule * from dynconn\n"
    )
    subprocess.run([sys.executable, "-m", "snakemake", "--cores", "1"], cwd=tmp_path, check=True)
    assert "<img" in (tmp_path / "results/report.html").read_text("utf-8")


def test_a_listed_file_is_downloaded_analysed_and_credited(tmp_path, config, run_workflow, serve):
    content = (tmp_path / "sheet.npy").read_bytes()
    url = serve(lambda request: request.reply(content))
    row = ["lab/sheet.npy", url, hashlib.sha256(content).hexdigest(), "A seeded generator"]
    (tmp_path / "more.tsv").write_text("path\turl\tchecksum\tcredit\n" + "\t".join(row))
    run_workflow(tmp_path, {"sources": "more.tsv", "fields": {"sheet": {"path": "lab/sheet.npy"}}})
    assert (tmp_path / "resources/lab/sheet.npy").read_bytes() == content
    assert "Data: A seeded generator" in (tmp_path / "results/report.html").read_text("utf-8")

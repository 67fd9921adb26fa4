"""Every platform resolves, and every way to install runs a study far from the checkout."""

import os
import re
import runpy
import shutil
import subprocess
import sys
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement

UV = [sys.executable, "-m", "uv", "--quiet"]
PLATFORMS = [
    ("x86_64-manylinux_2_17", "3.11"),
    ("x86_64-manylinux_2_28", "3.14"),
    ("aarch64-manylinux_2_28", "3.12"),
    ("aarch64-apple-darwin", "3.11"),
    ("aarch64-apple-darwin", "3.14"),
    ("x86_64-apple-darwin", "3.13"),
    ("x86_64-pc-windows-msvc", "3.12"),
    ("x86_64-pc-windows-msvc", "3.14"),
]
CONDA_NAMES = {"matplotlib-base": "matplotlib", "mne-base": "mne"}


@pytest.fixture(scope="module")
def required(root):
    project = tomllib.loads((root / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    requirements = map(Requirement, project["dependencies"])
    return {r.name.lower(): r.specifier for r in requirements if "darwin" not in str(r.marker)}


def run_study(python, folder, config):
    (folder / "my.yaml").write_text(yaml.safe_dump({"papers": [], **config}))
    command = [python.with_name("dynconn"), "run", "my.yaml", "--config", "outdir=found"]
    alone = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    subprocess.run(command, cwd=folder, env=alone, check=True)
    assert len(list(folder.glob("found/*/*/section.json"))) == len(config)
    assert (folder / "found/report.html").stat().st_size
    assert (folder / "found/fields/sheet/links.tsv").read_text().splitlines()[1].startswith("0\t41")


def test_the_pins_are_within_the_declared_bounds(root, required):
    pins = dict(re.findall(r"^(\S+)==(\S+)", (root / "envs/requirements.txt").read_text(), re.M))
    assert [name for name in required if pins.get(name, "0") not in required[name]] == []


def test_the_conda_environment_lists_the_same_dependencies(root, required):
    *conda, pip = yaml.safe_load((root / "envs/environment.yaml").read_text())["dependencies"]
    listed = {
        CONDA_NAMES.get(r.name, r.name): r.specifier for r in map(Requirement, conda + pip["pip"])
    }
    assert required.items() <= listed.items()


@pytest.mark.package
@pytest.mark.parametrize(("platform", "python"), PLATFORMS)
def test_there_are_wheels_for(platform, python, root, tmp_path, monkeypatch):
    monkeypatch.setenv("MACOSX_DEPLOYMENT_TARGET", "14.0")
    resolve = runpy.run_path(root / "envs" / "install.py")["resolve"]
    target = [f"--python-platform={platform}", f"--python-version={python}"]
    resolve(sys.executable, chosen := tmp_path / "chosen.txt", *target)
    versions = dict(line.split("==") for line in chosen.read_text().split())
    assert not re.search("[ab]|rc", versions["numba"])
    assert ("snakemake-executor-plugin-slurm" in versions) == ("linux" in platform)


@pytest.mark.package
def test_the_wheel_runs_all_methods_at_the_lowest_versions(root, required, tmp_path, small_study):
    subprocess.run([*UV, "build", "--wheel", "--out-dir", tmp_path, root], check=True)
    subprocess.run([*UV, "venv", "-p", sys.executable, tmp_path / "lowest"], check=True)
    python = tmp_path / "lowest" / "bin" / "python"
    lowest = [
        "--resolution=lowest-direct",
        *(name + str(bound) for name, bound in required.items()),
    ]
    subprocess.run(
        [*UV, "pip", "install", "-p", python, *tmp_path.glob("*.whl"), *lowest], check=True
    )
    run_study(python, tmp_path, small_study(tmp_path))


@pytest.mark.package
def test_an_install_from_git_runs_in_an_awkward_folder(root, tmp_path, small_study):
    subprocess.run([*UV, "venv", "-p", sys.executable, tmp_path / "the lab's"], check=True)
    python = tmp_path / "the lab's" / "bin" / "python"
    pinned = ["--constraint", root / "envs" / "requirements.txt", f"git+{root.as_uri()}"]
    subprocess.run([*UV, "pip", "install", "-p", python, *pinned], check=True)
    run_study(python, tmp_path, {"fields": small_study(tmp_path)["fields"]})


@pytest.mark.conda
def test_the_conda_environment_runs_all_methods(root, tmp_path, small_study, unavailable):
    if not shutil.which("micromamba"):
        unavailable("needs micromamba")
    listing = shutil.copy(root / "envs" / "environment.yaml", tmp_path)
    create = ["micromamba", "create", "-qy", "--no-pyc", "-p", tmp_path / "conda", "-f", listing]
    subprocess.run(create, check=True)
    python = tmp_path / "conda" / "bin" / "python"
    subprocess.run([python, "-m", "pip", "install", "-q", "--no-deps", root], check=True)
    run_study(python, tmp_path, small_study(tmp_path))

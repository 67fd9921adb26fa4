"""The installed package runs its own workflow, far from the checkout."""

import subprocess
import sys
import venv

import pytest
import yaml

pytestmark = pytest.mark.package


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_dynconn_run_works_in_a_clean_environment(route, root, tmp_path, small_study):
    if route == "wheel":
        build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
        subprocess.run(build, cwd=root, check=True)
        (requirement,) = tmp_path.glob("*.whl")
    else:
        requirement = f"git+{root.as_uri()}"
    venv.create(environment := tmp_path / "the lab's environment", with_pip=True)
    pins = ["--constraint", root / "envs" / "requirements.txt"]
    install = [environment / "bin" / "python", "-m", "pip", "install", "-q", *pins, requirement]
    subprocess.run(install, check=True)

    (folder := tmp_path / "study").mkdir()
    (folder / "my.yaml").write_text(yaml.safe_dump({"papers": [], **small_study(folder)}))
    command = [environment / "bin" / "dynconn", "run", "my.yaml", "--config", "outdir=found"]
    subprocess.run(command, cwd=folder, check=True)
    for result in ("report.html", "seizures/p1/edges.tsv", "events/rat/orders.nc"):
        assert (folder / "found" / result).stat().st_size
    assert (folder / "found/fields/sheet/links.tsv").read_text().splitlines()[1].startswith("0\t41")

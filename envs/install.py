"""Install this checkout into .venv, from wheels: `python envs/install.py [GROUP ...]`.

The groups are those of pyproject.toml. Each pin of requirements.txt is kept if it has a wheel for
this machine, and otherwise gives way to the newest version that has.
"""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PINS = ROOT / "envs" / "requirements.txt"
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts" if os.name == "nt" else "bin") / "python"
# connection-pool has no wheel, but is plain Python.
WHEELS_ONLY = ("--only-binary=:all:", "--no-binary=connection-pool")


def main(groups: list[str]) -> None:
    if not shutil.which(PYTHON.name, path=PYTHON.parent):
        venv.create(VENV, symlinks=os.name != "nt", with_pip=True)
    print(f"Installing {' and '.join(['dynconn', *(f'its {g} tools' for g in groups)])} in .venv")
    try:
        install_with_uv(groups)
    except subprocess.CalledProcessError:
        print("uv could not do that. Trying pip, which reads your own pip settings.")
        install_with_pip(groups)


def install_with_uv(groups: list[str]) -> None:
    if not shutil.which("uv", path=PYTHON.parent):
        run(PYTHON, "-m", "pip", "install", "-q", "--disable-pip-version-check", "-c", PINS, "uv")
    extras = ["--all-extras"] if groups else []
    resolve(PYTHON, chosen := VENV / "requirements.txt", *extras, *(f"--group={g}" for g in groups))
    install = (PYTHON, "-m", "uv", "pip", "install", "-q", f"--python={PYTHON}", "--no-deps")
    run(*install, "--requirement", chosen, "--build-constraints", PINS, "--editable", ROOT)
    if "immutables==" not in chosen.read_text():
        (packages,) = VENV.glob("[Ll]ib/**/site-packages")
        run(*install, "--python-version=3.13", f"--target={packages}", "-c", PINS, "immutables")


def resolve(python: Path | str, output: Path, *flags: str) -> None:
    """Write the versions to install. `flags` may name another Python or platform."""
    shutil.copyfile(PINS, output)  # uv keeps what it can of the file that it writes to
    with tempfile.TemporaryDirectory() as folder:
        # Snakemake's immutables has no wheel for 3.14. The one for 3.13 holds a Python twin of its
        # compiled part, which it falls back on.
        (overrides := Path(folder, "overrides.txt")).write_text("immutables; python_version<'3.14'")
        run(
            *(python, "-m", "uv", "pip", "compile", "pyproject.toml", "-q", f"--python={python}"),
            *(*WHEELS_ONLY, "--no-header", "--no-annotate", f"--overrides={overrides}"),
            *(f"--output-file={output}", *flags),
        )


def install_with_pip(groups: list[str]) -> None:
    import tomllib

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    tools = [name for group in groups for name in project["dependency-groups"][group]]
    extras = f"[{','.join(project['project']['optional-dependencies'])}]" if groups else ""
    run(PYTHON, "-m", "pip", "install", "-q", "--prefer-binary", "-e", f".{extras}", *tools)


def run(*command: Path | str) -> None:
    subprocess.run(command, cwd=ROOT, check=True)


if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("dynconn needs Python 3.11 or newer: make PYTHON=python3.11")
    main(sys.argv[1:])

import shlex
import subprocess
import sys
import venv

from dynconn.pipeline.imports import LIBRARY

IMPORT = f"import sys; sys.path.append({str(LIBRARY)!r}); from dynconn.pipeline.startup import *; "


def test_an_environment_in_an_awkward_folder_is_reached_by_a_plain_path(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("PYTHONPATH", next(p for p in sys.path if p.endswith("site-packages")))
    venv.create(environment := tmp_path / "the lab's data", symlinks=True)
    command = [environment / "bin" / "python", "-c", IMPORT + "print(plain_interpreter())"]
    plain = subprocess.check_output(command, text=True).strip()
    assert shlex.quote(plain) == plain
    script = "import os, sys; print(os.path.realpath(sys.prefix))"
    prefix = subprocess.check_output(f"{plain} -c '{script}'", shell=True, text=True).strip()
    assert prefix == str(environment.resolve())


def test_locks_are_cleared_only_once_their_run_is_dead(tmp_path):
    def start(then=""):
        script = IMPORT + f"clear_stale_locks('results'); print(flush=True); {then}"
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        run = subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path, **pipes)
        run.stdout.readline()
        return run

    with start("input()") as alive:
        (locks := tmp_path / ".snakemake" / "locks").mkdir()
        (locks / "0.output.lock").write_text("results/report.html\n")
        (locks / "1.output.lock").write_text("another-workflow/a.txt\n")
        start().communicate()
        assert len(list(locks.iterdir())) == 2
        alive.kill()
    start().communicate()
    assert [lock.name for lock in locks.iterdir()] == ["1.output.lock"]

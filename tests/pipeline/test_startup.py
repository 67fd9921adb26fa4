import os
import subprocess
import sys
import venv

from dynconn.pipeline.imports import LIBRARY
from dynconn.pipeline.startup import plain_interpreter

IMPORT = f"import sys; sys.path.append({str(LIBRARY)!r}); from dynconn.pipeline.startup import *; "


def test_an_environment_in_an_awkward_folder_is_reached_by_a_plain_name(tmp_path, monkeypatch):
    venv.create(environment := tmp_path / "the lab's data", symlinks=True)
    monkeypatch.setenv("PATH", os.environ["PATH"])
    monkeypatch.setattr(sys, "executable", str(environment / "bin" / "python"))
    command = f"{plain_interpreter()} -c 'import sys; print(sys.prefix)'"
    assert subprocess.check_output(command, shell=True, text=True).strip() == str(environment)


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

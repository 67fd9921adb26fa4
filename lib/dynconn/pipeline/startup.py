"""Two things that Snakemake would leave to the user: a killed run's locks, and an awkward path."""

import atexit
import os
import shlex
import sys
import uuid
from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout


def clear_stale_locks(outdir: str, state: Path = Path(".snakemake")) -> None:
    """Remove the locks on `outdir` that a killed run left, unless another run is still alive.

    Every run holds a lock on a file of its own, which the system releases however the run ends.
    """
    (runs := state / "dynconn" / "runs").mkdir(parents=True, exist_ok=True)
    own = runs / uuid.uuid4().hex
    with suppress(OSError, NotImplementedError):  # without file locks, no run is known to be dead
        (held := FileLock(own, blocking=False)).acquire()
        atexit.register(held.release)
        if not [other for other in runs.iterdir() if other != own and _is_alive(other)]:
            _remove_leftovers(Path(outdir), state / "locks")


def _is_alive(run: Path) -> bool:
    try:
        with FileLock(run, blocking=False):
            pass
    except Timeout:
        return True
    run.unlink(missing_ok=True)
    return False


def _remove_leftovers(outdir: Path, locks: Path) -> None:
    for outputs in locks.glob("*.output.lock"):
        if any(Path(line).is_relative_to(outdir) for line in outputs.read_text().splitlines()):
            outputs.with_name(outputs.name.replace("output", "input")).unlink(missing_ok=True)
            outputs.unlink()
            for partial in outdir.rglob(".partial-*"):
                partial.unlink()


def plain_interpreter() -> str:
    """This Python, by a name that a shell takes without quotes, since Snakemake gives it none.

    One under `the lab's data` is put first on the PATH, and called by its bare name.
    """
    executable = Path(sys.executable)
    if shlex.quote(executable.as_posix()) == executable.as_posix():
        return sys.executable
    os.environ["PATH"] = os.pathsep.join([str(executable.parent), *os.get_exec_path()])
    return executable.name

"""Two things that Snakemake would leave to the user: a killed run's locks, and an awkward path."""

import hashlib
import os
import shlex
import sys
import tempfile
from pathlib import Path

from dynconn.core.atomic import atomic


def clear_stale_locks(outdir: str, state: Path = Path(".snakemake")) -> None:
    """Remove the locks on `outdir` that a killed run left, unless another run is still alive.

    Every run holds a shared lock on one file, which the system releases however the run ends.
    """
    import fcntl

    (state / "dynconn").mkdir(parents=True, exist_ok=True)
    held_until_exit = os.open(state / "dynconn" / "running", os.O_RDWR | os.O_CREAT, 0o666)
    try:
        try:
            fcntl.flock(held_until_exit, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            pass
        else:
            _remove_leftovers(Path(outdir), state / "locks")
        fcntl.flock(held_until_exit, fcntl.LOCK_SH)
    except OSError:
        pass  # a disk without file locks cannot tell a dead run from a live one


def _remove_leftovers(outdir: Path, locks: Path) -> None:
    for outputs in locks.glob("*.output.lock"):
        if any(Path(line).is_relative_to(outdir) for line in outputs.read_text().splitlines()):
            outputs.with_name(outputs.name.replace("output", "input")).unlink(missing_ok=True)
            outputs.unlink()
            for partial in outdir.rglob(".partial-*"):
                partial.unlink()


def plain_interpreter() -> str:
    """This Python, by a path that a shell takes without quotes, since Snakemake gives it none.

    An environment under `the lab's data` is reached through a link in the user's cache folder.
    """
    prefix, executable = Path(sys.prefix), Path(sys.executable)
    if _is_plain(executable) or not executable.is_relative_to(prefix):
        return sys.executable
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "dynconn")
    folder = cache if _is_plain(cache) else Path(tempfile.mkdtemp(prefix="dynconn-"))
    link = folder / hashlib.sha256(bytes(prefix)).hexdigest()[:16]
    with atomic(link) as partial:
        partial.symlink_to(prefix)
    return str(link / executable.relative_to(prefix))


def _is_plain(path: Path) -> bool:
    return shlex.quote(str(path)) == str(path)

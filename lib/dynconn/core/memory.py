"""Refusing an allocation that cannot succeed, before it is tried."""

from contextlib import suppress
from pathlib import Path

import psutil

from dynconn.core.errors import InputError


def require_memory(n_bytes: float, what: str, remedy: str) -> None:
    """Refuse to go on if `what` needs more than the machine has or this process may take."""
    limit = psutil.virtual_memory().total
    with suppress(OSError, ValueError):  # A container's limit, where there is one.
        limit = min(limit, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        if (cap := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
            limit = min(limit, cap - process.memory_info().vms)
    if n_bytes > limit:
        raise InputError(
            f"{what} would take {n_bytes / 1e9:.1f} GB of memory, and {limit / 1e9:.1f} GB can be "
            f"had. {remedy}"
        )

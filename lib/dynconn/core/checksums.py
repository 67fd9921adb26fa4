"""Checksums of files."""

import hashlib
from pathlib import Path

from dynconn.core.atomic import atomic

_WORTH_REMEMBERING = 2**26  # bytes


def file_digest(path: Path, algorithm: str = "sha256") -> str:
    """The hexadecimal digest of a file's content."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, algorithm).hexdigest()


def remembered_sha256(path: Path, cache: Path) -> str:
    """A file's SHA-256. A large one is read once for as long as its size and date stay the same."""
    status = path.stat()
    if status.st_size < _WORTH_REMEMBERING:
        return file_digest(path)
    identity = f"{path.resolve()} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
    entry = cache / hashlib.sha256(identity.encode()).hexdigest()
    if not entry.exists():
        with atomic(entry) as partial:
            partial.write_text(file_digest(path))
    return entry.read_text()

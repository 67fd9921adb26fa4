"""A place for stand-ins of the user's files, which are themselves never changed."""

import shutil
import tempfile
import weakref
from pathlib import Path


class Scratch:
    """A temporary folder that lasts for as long as this object is referred to."""

    def __init__(self) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="dynconn-"))
        weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)

    def link(self, name: str, target: Path) -> Path:
        """Let a reader that insists on `name` find `target`, if that exists."""
        if target.exists():
            (self.folder / name).symlink_to(target.absolute())
        return self.folder / name

    def write(self, name: str, text: str) -> Path:
        """A text file in UTF-8."""
        (self.folder / name).write_text(text, "utf-8")
        return self.folder / name

"""The table of public files: where each one lives, its checksum and whom to credit."""

import csv
import os
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from dynconn.core.checksums import file_digest
from dynconn.core.errors import InputError
from dynconn.io.text.decoding import read_text

_ALGORITHMS = {32: "md5", 64: "sha256"}  # by the length of the digest


@dataclass(frozen=True)
class Listing:
    """One file. A `url` that ends in `#member` names a zip archive and the file inside it."""

    path: str
    url: str
    checksum: str
    licence: str = ""
    credit: str = ""

    def matches(self, file: Path) -> bool:
        """Whether `file` has the listed checksum."""
        return file_digest(file, _ALGORITHMS[len(self.checksum)]) == self.checksum.lower()


def read_sources(table: Path) -> list[Listing]:
    """The rows of a TSV with the columns path, url, checksum and optionally licence and credit."""
    listings = []
    for line, row in enumerate(csv.DictReader(read_text(table).splitlines(), delimiter="\t"), 2):
        listing = Listing(*((row.get(key) or "").strip() for key in Listing.__annotations__))
        path = PurePosixPath(listing.path)
        if not listing.url or len(listing.checksum) not in _ALGORITHMS:
            raise InputError(
                f"{table}, line {line}: needs a `url` and a SHA-256 or MD5 `checksum`."
            )
        if not listing.path or path.is_absolute() or ".." in path.parts:
            raise InputError(f"{table}, line {line}: `path` must stay inside the download folder.")
        listings.append(listing)
    return listings


def local_copy(path: str) -> Path | None:
    """The file or folder `path` under the folder that DYNCONN_DATA names, if it is there."""
    folder = os.environ.get("DYNCONN_DATA")
    return Path(folder, path) if folder and Path(folder, path).exists() else None

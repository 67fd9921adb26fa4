"""Listed files, fetched and verified. A file appears under its name only once it is whole."""

import shutil
import sys
import zipfile
import zlib
from pathlib import Path
from typing import TextIO

import requests

from dynconn.core.atomic import atomic
from dynconn.core.errors import InputError
from dynconn.pipeline.downloads.catalog import Listing, local_copy
from dynconn.pipeline.downloads.transfer import download


def fetch(listing: Listing, target: Path, terminal: TextIO = sys.stderr) -> None:
    """Put a listed file at `target`: a link to the copy under DYNCONN_DATA, or else a download."""
    if copy := local_copy(listing.path):
        if not listing.matches(copy):
            raise InputError(f"{copy}: wrong checksum, so it is not the file at {listing.url}.")
        with atomic(target) as partial:
            try:
                partial.symlink_to(copy.resolve())
            except OSError:  # Windows lets few users make links, and some disks have none
                shutil.copyfile(copy, partial)
        return

    url, _, member = listing.url.partition("#")

    def keep_if_right(received: Path) -> None:
        with atomic(target) as partial:
            if member and zipfile.is_zipfile(received):
                _unzip(received, member, partial)
                received = partial
            if not listing.matches(received):
                raise InputError(why_wrong(received))
            received.replace(partial)

    try:
        with requests.Session() as session:
            download(session, url, target, keep_if_right, terminal)
    except InputError as error:
        raise InputError(
            f"{listing.path}: could not be fetched from {listing.url}: {error}. To supply it by "
            f"hand, save it as FOLDER/{listing.path} and set DYNCONN_DATA=FOLDER."
        ) from None


def why_wrong(file: Path) -> str:
    """What to tell the user about a download that is not the expected file."""
    if is_web_page(file):
        return "the server sent a web page, probably a login or error page, instead of the file"
    return f"the {file.stat().st_size:,} bytes received have the wrong checksum"


def is_web_page(file: Path) -> bool:
    with file.open("rb") as stream:
        start = stream.read(1024).lower()
    return b"<html" in start or b"<!doctype html" in start


def _unzip(archive: Path, member: str, target: Path) -> None:
    """Copy one member to a path of our choosing, so that no name in the archive decides where."""
    try:
        with zipfile.ZipFile(archive) as files:
            names = [name for name in files.namelist() if f"/{name}".endswith(f"/{member}")]
            if not names:
                raise InputError(f"the archive has no {member}")
            with files.open(names[0]) as source, target.open("wb") as file:
                shutil.copyfileobj(source, file)
    except (zipfile.BadZipFile, EOFError, zlib.error):
        raise InputError("the archive is damaged") from None

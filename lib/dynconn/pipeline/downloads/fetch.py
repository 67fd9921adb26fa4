"""Downloads that retry, resume and verify. A file appears under its name only once it is whole."""

import shutil
import sys
import time
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import TextIO

import requests
from tqdm import tqdm

from dynconn.core.atomic import atomic
from dynconn.core.errors import InputError
from dynconn.core.notes import logger
from dynconn.pipeline.downloads.catalog import Listing, local_copy

RETRY_PAUSES = (1.0, 2.0, 5.0, 15.0)  # seconds; an attempt that made progress is not counted
_TIMEOUT = 60
_CHUNK = 2**16


class _Interrupted(Exception):
    """The transfer failed in a way that another attempt may mend."""


def fetch(listing: Listing, target: Path, terminal: TextIO = sys.stderr) -> None:
    """Put a listed file at `target`: a link to the copy under DYNCONN_DATA, or else a download."""
    if copy := local_copy(listing.path):
        if not listing.matches(copy):
            raise InputError(f"{copy}: wrong checksum, so it is not the file at {listing.url}.")
        with atomic(target) as partial:
            partial.symlink_to(copy.resolve())
        return

    url, _, member = listing.url.partition("#")

    def keep_if_right(received: Path) -> None:
        with atomic(target) as partial:
            if member and zipfile.is_zipfile(received):
                _unzip(received, member, partial)
            else:
                received.replace(partial)
            if not listing.matches(partial):
                raise InputError(why_wrong(partial))

    try:
        with requests.Session() as session:
            download(session, url, target, keep_if_right, terminal)
    except InputError as error:
        raise InputError(
            f"{listing.path}: could not be fetched from {listing.url}: {error}. To supply it by "
            f"hand, save it as FOLDER/{listing.path} and set DYNCONN_DATA=FOLDER."
        ) from None


def download(
    session: requests.Session,
    url: str,
    target: Path,
    accept: Callable[[Path], None],
    terminal: TextIO,
) -> None:
    """Receive `url` into a hidden file beside `target`, and hand that file to `accept`.

    The hidden file outlives only a killed process, whose work the next run resumes.
    """
    target.parent.mkdir(parents=True, exist_ok=True)
    part = target.with_name(f".{target.name}.part")
    part.touch()
    try:
        _receive_with_retries(session, url, part, terminal)
        accept(part)
    except Exception:
        part.unlink(missing_ok=True)
        raise
    part.unlink(missing_ok=True)


def why_wrong(file: Path) -> str:
    """What to tell the user about a download that is not the expected file."""
    if is_web_page(file):
        return "the server sent a web page, probably a login or error page, instead of the file"
    return f"the {file.stat().st_size:,} bytes received have the wrong checksum"


def is_web_page(file: Path) -> bool:
    with file.open("rb") as stream:
        start = stream.read(1024).lower()
    return b"<html" in start or b"<!doctype html" in start


def _receive_with_retries(
    session: requests.Session, url: str, part: Path, terminal: TextIO
) -> None:
    pauses, furthest = list(RETRY_PAUSES), part.stat().st_size
    while True:
        try:
            return _receive(session, url, part, terminal)
        except (_Interrupted, requests.RequestException) as error:
            reason = str(error) if isinstance(error, _Interrupted) else _reason(error)
        if part.stat().st_size > furthest:
            furthest = part.stat().st_size
        elif pauses:
            time.sleep(pauses.pop(0))
        else:
            raise InputError(f"{reason}, on every attempt")
        logger.warning(f"{reason}; trying again from byte {part.stat().st_size:,}.")


def _receive(session: requests.Session, url: str, part: Path, terminal: TextIO) -> None:
    have = part.stat().st_size
    headers = {"Accept-Encoding": "identity"} | ({"Range": f"bytes={have}-"} if have else {})
    with session.get(url, headers=headers, stream=True, timeout=_TIMEOUT) as response:
        if response.status_code == requests.codes.range_not_satisfiable:
            return  # nothing is left to send; the checksum will tell
        if not response.ok:
            passing = response.status_code in (408, 429) or response.status_code >= 500
            answer = f"the server answered {response.status_code} {response.reason}"
            raise (_Interrupted if passing else InputError)(answer)
        if response.status_code != requests.codes.partial_content:
            have = 0
        length = response.headers.get("Content-Length")
        bar = tqdm(
            desc=part.stem.lstrip("."),
            initial=have,
            total=have + int(length) if length else None,
            unit="B",
            unit_scale=True,
            file=terminal,
            mininterval=1,
        )
        with bar, part.open("ab" if have else "wb") as file:
            for chunk in response.iter_content(_CHUNK):
                bar.update(file.write(chunk))


def _reason(error: requests.RequestException) -> str:
    if isinstance(error, requests.exceptions.ChunkedEncodingError):
        return "the transfer was cut short"
    if isinstance(error, requests.Timeout):
        return f"the server was silent for {_TIMEOUT} s"
    return f"no connection could be made ({type(error).__name__})"


def _unzip(archive: Path, member: str, target: Path) -> None:
    """Copy one member to a path of our choosing, so that no name in the archive decides where."""
    with zipfile.ZipFile(archive) as files:
        names = [name for name in files.namelist() if f"/{name}".endswith(f"/{member}")]
        if not names:
            raise InputError(f"the archive has no {member}")
        with files.open(names[0]) as source, target.open("wb") as file:
            shutil.copyfileobj(source, file)

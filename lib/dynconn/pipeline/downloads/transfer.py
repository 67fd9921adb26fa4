"""Transfers that retry and resume.

Not pooch, which starts every attempt from the first byte and so never ends on a line that drops.
Nor urllib3's `Retry`, which stops guarding once the body starts and fails on a bad Retry-After.
"""

import gzip
import shutil
import time
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import TextIO, TypeVar

import requests
import urllib3
from requests.exceptions import ChunkedEncodingError
from tqdm import tqdm

from dynconn.core.atomic import atomic
from dynconn.core.errors import InputError
from dynconn.core.notes import logger

RETRY_PAUSES = (1.0, 2.0, 5.0, 15.0)  # seconds; they start again whenever an attempt gets further
TIMEOUT = 60
_LONGEST_PAUSE = 900
_CHUNK = 2**16

Result = TypeVar("Result")


def download(
    session: requests.Session,
    url: str,
    target: Path,
    accept: Callable[[Path], None],
    terminal: TextIO,
) -> None:
    """Receive `url` into a hidden file beside `target`, and hand that file to `accept`.

    The hidden file of a transfer that did not end stays, and the next run resumes it.
    """
    target.parent.mkdir(parents=True, exist_ok=True)
    part = target.with_name(f".{target.name}.part")
    part.touch()
    try:
        is_encoded = with_retries(
            lambda: _receive(session, url, part, terminal), lambda: part.stat().st_size
        )
    except InputError as error:
        if size := part.stat().st_size:
            raise InputError(f"{error}. The next run resumes from byte {size:,}") from None
        part.unlink()
        raise
    try:
        accept(part)
    except InputError:
        # Servers call it `Content-Encoding: gzip` both when they compress and when they send a .gz.
        if not (is_encoded and _decompress(part)):
            raise
        accept(part)
    finally:
        part.unlink(missing_ok=True)


def with_retries(attempt: Callable[[], Result], progress: Callable[[], int] = int) -> Result:
    """Repeat `attempt` for as long as `progress` grows, and a few times when it does not."""
    pauses, furthest = list(RETRY_PAUSES), progress()
    while True:
        try:
            return attempt()
        except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
            reason, pause = _setback(error)
        if pause > _LONGEST_PAUSE:
            raise InputError(f"{reason}, and asks to be left alone for {pause / 60:.0f} minutes")
        if progress() > furthest:
            pauses, furthest = list(RETRY_PAUSES), progress()
        elif pauses:
            pause = max(pause, pauses.pop(0))
        else:
            raise InputError(f"{reason}, on every attempt")
        logger.warning(f"{reason}; trying again in {pause:g} s.")
        time.sleep(pause)


def _setback(error: Exception) -> tuple[str, float]:
    """What went wrong, and the seconds that the server asks for. A final refusal is raised."""
    if isinstance(error, ChunkedEncodingError | urllib3.exceptions.ProtocolError):
        return "the transfer was cut short", 0
    if isinstance(error, requests.Timeout | urllib3.exceptions.TimeoutError):
        return f"the server was silent for {TIMEOUT} s", 0
    if not isinstance(error, requests.HTTPError) or (response := error.response) is None:
        return f"no connection could be made ({type(error).__name__})", 0
    answer = f"the server answered {response.status_code} {response.reason}"
    if response.status_code not in (408, 429) and response.status_code < 500:
        raise InputError(answer)
    try:
        return answer, urllib3.Retry().parse_retry_after(response.headers.get("Retry-After", "0"))
    except urllib3.exceptions.InvalidHeader:
        return answer, 0


def _receive(session: requests.Session, url: str, part: Path, terminal: TextIO) -> bool:
    """Append what is missing from `part`, as it is sent. Says whether it may be compressed."""
    have = part.stat().st_size
    headers = {"Accept-Encoding": "identity"} | ({"Range": f"bytes={have}-"} if have else {})
    with session.get(url, headers=headers, stream=True, timeout=TIMEOUT) as response:
        if response.status_code == requests.codes.range_not_satisfiable:
            return True  # nothing is left to send; the checksum will tell
        response.raise_for_status()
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
            while chunk := response.raw.read1(_CHUNK, decode_content=False):
                bar.update(file.write(chunk))
        return "gzip" in response.headers.get("Content-Encoding", "")


def _decompress(file: Path) -> bool:
    try:
        with atomic(file) as partial, gzip.open(file) as source, partial.open("wb") as plain:
            shutil.copyfileobj(source, plain)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        return False
    return True

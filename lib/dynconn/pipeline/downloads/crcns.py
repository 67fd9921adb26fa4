"""Neuroscope sessions from crcns.org, which takes a free account.

The account is read from the environment here and nowhere else, so no log or result can hold it.
"""

import gzip
import os
import shutil
import sys
import tarfile
import zlib
from contextlib import ExitStack
from pathlib import Path, PurePosixPath
from typing import TextIO

import requests

from dynconn.core.atomic import atomic
from dynconn.core.checksums import file_digest
from dynconn.core.errors import InputError
from dynconn.core.notes import note
from dynconn.pipeline.downloads.catalog import local_copy
from dynconn.pipeline.downloads.fetch import is_web_page, why_wrong
from dynconn.pipeline.downloads.transfer import TIMEOUT, download, with_retries

_LOGIN_URL = "https://crcns.org/login_form"
_DOWNLOAD_URL = "https://download.crcns.org"
_REFUSED = "crcns.org refused the account in CRCNS_USERNAME and CRCNS_PASSWORD"


def fetch_session(archive: str, targets: list[Path], terminal: TextIO = sys.stderr) -> None:
    """Take the files named like `targets` out of an archive such as `hc-3/day/session.tar.gz`.

    An archive that lies beside the session's folder, or under DYNCONN_DATA, is used as it is.
    """
    folder = targets[0].parent
    by_hand = folder.with_name(PurePosixPath(archive).name)
    if found := by_hand if by_hand.exists() else local_copy(f"crcns/{archive}"):
        try:
            return _unpack(found, targets)
        except InputError as error:
            raise InputError(f"{found}: {error}. Download it again.") from None
    try:
        with requests.Session() as session:
            _download_session(session, archive, targets, terminal)
    except InputError as error:
        raise InputError(
            f"{archive}: {error}. To supply it by hand, download it and save it as {by_hand}."
        ) from None


def _download_session(
    session: requests.Session, archive: str, targets: list[Path], terminal: TextIO
) -> None:
    _log_in(session)
    server = os.environ.get("CRCNS_DOWNLOAD_URL", _DOWNLOAD_URL)
    checksum = _listed_md5(session, server, archive)

    def unpack_if_right(received: Path) -> None:
        if is_web_page(received):
            raise InputError(_REFUSED)
        if checksum and file_digest(received, "md5") != checksum:
            raise InputError(why_wrong(received))
        _unpack(received, targets)

    target = targets[0].with_name(PurePosixPath(archive).name)
    download(session, f"{server}/{archive}?agent=1", target, unpack_if_right, terminal)


def _log_in(session: requests.Session) -> None:
    name, password = os.environ.get("CRCNS_USERNAME"), os.environ.get("CRCNS_PASSWORD")
    if not name or not password:
        raise InputError("set CRCNS_USERNAME and CRCNS_PASSWORD to your crcns.org account")
    form = {"form.submitted": "1", "js_enabled": "0", "pwd_empty": "0", "submit": "Log in"}
    form |= {"__ac_name": name, "__ac_password": password}
    if _ask(session, "POST", os.environ.get("CRCNS_LOGIN_URL", _LOGIN_URL), form) is None:
        raise InputError("the login page answered 404 Not Found; CRCNS_LOGIN_URL names another")


def _ask(
    session: requests.Session, method: str, url: str, form: dict[str, str] | None = None
) -> str | None:
    """The text of the answer, or None if there is no such page."""

    def attempt() -> str | None:
        response = session.request(method, url, data=form, timeout=TIMEOUT)
        if response.status_code in (401, 403):
            raise InputError(_REFUSED)
        if response.status_code == 404:
            return None
        response.raise_for_status()
        return response.text

    return with_retries(attempt)


def _listed_md5(session: requests.Session, server: str, archive: str) -> str | None:
    dataset, _, inner_path = archive.partition("/")
    listed = _ask(session, "GET", f"{server}/{dataset}/checksums.md5?agent=1") or ""
    if "<html" in listed[:1024].lower():
        raise InputError(_REFUSED)
    for digest, *name in filter(None, map(str.split, listed.splitlines())):
        if name and f"/{name[-1].lstrip('*')}".endswith(f"/{inner_path}"):
            return digest.lower()
    note(f"{dataset}/checksums.md5 does not list {inner_path}; only gzip's own check was made.")
    return None


def _unpack(archive: Path, targets: list[Path]) -> None:
    """Copy members to paths of our choosing, so that no name in the archive decides where."""
    wanted = {target.name: target for target in targets}
    with ExitStack() as all_or_none:
        try:
            with gzip.open(archive) as stream, tarfile.open(fileobj=stream, mode="r|") as members:
                for member in members:
                    name = PurePosixPath(member.name).name
                    if member.isfile() and name in wanted and (data := members.extractfile(member)):
                        with all_or_none.enter_context(atomic(wanted.pop(name))).open("wb") as file:
                            shutil.copyfileobj(data, file)
                stream.read()  # gzip checks its CRC at the very end
        except (tarfile.TarError, gzip.BadGzipFile, EOFError, zlib.error):
            raise InputError("the archive is cut short or damaged") from None
        if wanted:
            raise InputError(f"the archive has no {' or '.join(wanted)}")

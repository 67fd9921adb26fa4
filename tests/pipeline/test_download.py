import gzip
import hashlib
import io
import itertools
import time
import zipfile
from email.utils import formatdate
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest

from dynconn import InputError
from dynconn.pipeline.downloads import transfer
from dynconn.pipeline.downloads.catalog import Listing, read_sources
from dynconn.pipeline.downloads.fetch import fetch

CONTENT = np.random.default_rng(0).bytes(400_000)


@pytest.fixture(autouse=True)
def no_waiting_and_no_copies(monkeypatch):
    monkeypatch.setattr(transfer, "RETRY_PAUSES", (0, 0))
    monkeypatch.delenv("DYNCONN_DATA", raising=False)


def listing(url, algorithm=hashlib.sha256):
    return Listing("set/a.bin", url, algorithm(CONTENT).hexdigest())


def files_in(folder):
    return sorted(str(f.relative_to(folder)) for f in folder.rglob("*") if f.is_file())


@pytest.mark.parametrize("algorithm", [hashlib.sha256, hashlib.md5])
def test_a_download_is_verified_and_shows_progress(serve, tmp_path, algorithm):
    terminal = io.StringIO()
    fetch(listing(serve(lambda r: r.reply(CONTENT)), algorithm), tmp_path / "a.bin", terminal)
    assert (tmp_path / "a.bin").read_bytes() == CONTENT
    assert files_in(tmp_path) == ["a.bin"]
    assert "100%" in terminal.getvalue()


@pytest.mark.parametrize("piece", [2**16, 30_000])
def test_a_cut_transfer_resumes_where_it_stopped(serve, tmp_path, piece):
    ranges = []

    def answer(request):
        ranges.append(request.headers.get("Range"))
        request.reply(CONTENT, cut_after=piece)

    fetch(listing(serve(answer)), tmp_path / "a.bin")
    assert (tmp_path / "a.bin").read_bytes() == CONTENT
    assert ranges == [None, *(f"bytes={n}-" for n in range(piece, len(CONTENT), piece))]


@pytest.mark.parametrize("honours_range", [True, False])
def test_what_a_killed_run_received_is_completed(serve, tmp_path, honours_range):
    def answer(request):
        if not honours_range:
            del request.headers["Range"]
        request.reply(CONTENT)

    (tmp_path / ".a.bin.part").write_bytes(CONTENT[:1000])
    fetch(listing(serve(answer)), tmp_path / "a.bin")
    assert (tmp_path / "a.bin").read_bytes() == CONTENT


def test_a_busy_server_is_asked_again(serve, tmp_path):
    statuses = [503, 429, 200]
    fetch(listing(serve(lambda r: r.reply(CONTENT, statuses.pop(0)))), tmp_path / "a.bin")
    assert not statuses


def test_failures_between_attempts_that_get_further_do_not_add_up(serve, tmp_path):
    statuses = itertools.cycle([503, 503, 200])
    url = serve(lambda request: request.reply(CONTENT, next(statuses), cut_after=50_000))
    fetch(listing(url), tmp_path / "a.bin")
    assert (tmp_path / "a.bin").read_bytes() == CONTENT


def test_a_transfer_that_is_given_up_is_resumed_by_the_next_run(serve, tmp_path):
    pieces = iter([1000])
    dying = serve(lambda request: request.reply(CONTENT, cut_after=next(pieces, 0)))
    with pytest.raises(InputError, match="resumes from byte 1,000"):
        fetch(listing(dying), tmp_path / "a.bin")
    rest_only = serve(lambda request: request.reply(bytes(1000) + CONTENT[1000:]))
    fetch(listing(rest_only), tmp_path / "a.bin")
    assert files_in(tmp_path) == ["a.bin"]


@pytest.mark.parametrize(("asked", "waited"), [("40", 40), ("date", 120), ("soon", 0)])
def test_a_server_is_left_alone_as_long_as_it_asks(serve, tmp_path, monkeypatch, asked, waited):
    if asked == "date":
        asked = formatdate(time.time() + waited, usegmt=True)
    pauses, statuses = [], [429, 200]
    monkeypatch.setattr(transfer.time, "sleep", pauses.append)
    url = serve(lambda request: request.reply(CONTENT, statuses.pop(0), [("Retry-After", asked)]))
    fetch(listing(url), tmp_path / "a.bin")
    assert pauses == [pytest.approx(waited, rel=0.25)]


@pytest.mark.parametrize(("in_the_file", "on_the_way"), [(1, 0), (0, 1), (1, 1)])
def test_whatever_a_server_means_by_gzip_encoding_the_listed_file_arrives(
    serve, tmp_path, in_the_file, on_the_way
):
    content = gzip.compress(CONTENT) if in_the_file else CONTENT
    sent = gzip.compress(content) if on_the_way else content
    url = serve(lambda r: r.reply(sent, headers=[("Content-Encoding", "gzip")], cut_after=150_000))
    fetch(Listing("a.gz", url, hashlib.md5(content).hexdigest()), tmp_path / "a.gz")
    assert (tmp_path / "a.gz").read_bytes() == content


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (lambda r: r.reply(CONTENT[::-1]), "wrong checksum"),
        (lambda r: r.reply(b"<!DOCTYPE html><p>Please log in"), "login"),
        (lambda r: r.reply(CONTENT, cut_after=0), "cut short"),
        (lambda r: r.reply(b"", 404), "404"),
        (lambda r: r.reply(b"", 503, [("Retry-After", "3600")]), "60 minutes"),
    ],
)
def test_a_bad_download_leaves_nothing_and_says_what_to_do(serve, tmp_path, answer, cause):
    with pytest.raises(InputError, match=f"set/a.bin: .*{cause}.*by hand.*DYNCONN_DATA"):
        fetch(listing(serve(answer)), tmp_path / "a.bin")
    assert files_in(tmp_path) == []


def test_an_archive_gives_its_member_and_writes_nowhere_else(serve, tmp_path):
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as files:
        files.writestr("../outside.txt", "x")
        files.writestr("top/a.bin", CONTENT)
    url = serve(lambda request: request.reply(archive.getvalue()))
    fetch(listing(f"{url}/all.zip#top/a.bin"), tmp_path / "inner" / "a.bin")
    assert files_in(tmp_path) == ["inner/a.bin"]


@pytest.mark.parametrize("compression", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
def test_a_damaged_archive_leaves_nothing_and_says_what_to_do(serve, tmp_path, compression):
    with zipfile.ZipFile(archive := io.BytesIO(), "w", compression) as files:
        files.writestr("a.bin", CONTENT)
    archive.getbuffer()[35:135] = bytes(100)
    url = serve(lambda request: request.reply(archive.getvalue()))
    with pytest.raises(InputError, match=r"archive is damaged.*by hand"):
        fetch(listing(f"{url}/all.zip#a.bin"), tmp_path / "a.bin")
    assert files_in(tmp_path) == []


@pytest.mark.parametrize("may_link", [True, False])
def test_a_copy_under_dynconn_data_is_checked_and_nothing_is_fetched(
    serve, tmp_path, monkeypatch, may_link
):
    if not may_link:
        monkeypatch.setattr(Path, "symlink_to", Mock(side_effect=PermissionError))
    requests = []
    url = serve(requests.append)
    copy = tmp_path / "shelf" / "set" / "a.bin"
    copy.parent.mkdir(parents=True)
    monkeypatch.setenv("DYNCONN_DATA", str(tmp_path / "shelf"))
    copy.write_bytes(b"another file")
    with pytest.raises(InputError, match="wrong checksum"):
        fetch(listing(url), tmp_path / "a.bin")
    copy.write_bytes(CONTENT)
    fetch(listing(url), tmp_path / "a.bin")
    assert (tmp_path / "a.bin").read_bytes() == CONTENT
    assert not requests


def test_a_listed_path_cannot_leave_the_download_folder(tmp_path):
    table = tmp_path / "sources.tsv"
    table.write_text(f"path\turl\tchecksum\n../a.bin\thttp://127.0.0.1/a\t{'0' * 64}\n")
    with pytest.raises(InputError, match=r"line 2.*inside"):
        read_sources(table)


def test_the_listed_checksums_are_those_of_the_public_files(root, public_data):
    listings = read_sources(root / "config" / "sources.tsv")
    present = [item for item in listings if (public_data / item.path).exists()]
    assert present
    assert [item.path for item in present if not item.matches(public_data / item.path)] == []

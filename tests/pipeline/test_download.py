import hashlib
import io
import zipfile

import numpy as np
import pytest

from dynconn import InputError
from dynconn.pipeline.downloads import fetch as downloader
from dynconn.pipeline.downloads.catalog import Listing, read_sources
from dynconn.pipeline.downloads.fetch import fetch

CONTENT = np.random.default_rng(0).bytes(400_000)


@pytest.fixture(autouse=True)
def no_waiting_and_no_copies(monkeypatch):
    monkeypatch.setattr(downloader, "RETRY_PAUSES", (0, 0))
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


def test_a_cut_transfer_resumes_where_it_stopped(serve, tmp_path):
    ranges = []

    def answer(request):
        ranges.append(request.headers.get("Range"))
        request.reply(CONTENT, cut_after=2**16)

    fetch(listing(serve(answer)), tmp_path / "a.bin")
    assert (tmp_path / "a.bin").read_bytes() == CONTENT
    assert ranges == [None, *(f"bytes={n * 2**16}-" for n in range(1, 7))]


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


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (lambda r: r.reply(CONTENT[::-1]), "wrong checksum"),
        (lambda r: r.reply(b"<!DOCTYPE html><p>Please log in"), "login"),
        (lambda r: r.reply(CONTENT, cut_after=0), "cut short"),
        (lambda r: r.reply(b"", 404), "404"),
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


def test_a_copy_under_dynconn_data_is_checked_and_nothing_is_fetched(serve, tmp_path, monkeypatch):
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

import hashlib
import io
import tarfile
from urllib.parse import parse_qs

import numpy as np
import pytest

from dynconn import InputError
from dynconn.pipeline.downloads import transfer
from dynconn.pipeline.downloads.crcns import fetch_session

ARCHIVE = "hc-3/day/s1.tar.gz"
PASSWORD = "a-password-for-the-mock"
MEMBERS = {
    "../../outside.txt": b"x",
    "s1/s1.eeg": np.random.default_rng(0).bytes(300_000),
    "s1/s1.xml": b"<parameters/>",
}


def packed(members=MEMBERS):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:gz") as archive:
        for name, content in members.items():
            info = tarfile.TarInfo(name)
            info.size = len(content)
            archive.addfile(info, io.BytesIO(content))
    return buffer.getvalue()


@pytest.fixture
def crcns(serve, monkeypatch):
    """A mock of the service, which hangs up every 128 kB. Returns the files that it holds."""
    content = packed()
    held = {
        f"/{ARCHIVE}?agent=1": content,
        "/hc-3/checksums.md5?agent=1": b"%s  day/s1.tar.gz\n"
        % hashlib.md5(content).hexdigest().encode(),
    }

    def answer(request):
        if isinstance(status := held.get(request.path), int):
            request.rfile.read(int(request.headers.get("Content-Length", 0)))
            request.reply(b"<html>Sorry</html>", status)
        elif request.command == "POST":
            form = parse_qs(request.rfile.read(int(request.headers["Content-Length"])).decode())
            known = form["__ac_password"] == [PASSWORD] and form["form.submitted"] == ["1"]
            request.reply(b"<html>", headers=[("Set-Cookie", "__ac=in")] if known else [])
        elif request.headers.get("Cookie") == "__ac=in":
            request.reply(held[request.path], cut_after=2**17)
        else:
            request.reply(b"<html>Log in</html>")

    url = serve(answer)
    monkeypatch.delenv("DYNCONN_DATA", raising=False)
    monkeypatch.setenv("CRCNS_LOGIN_URL", f"{url}/login_form")
    monkeypatch.setenv("CRCNS_DOWNLOAD_URL", url)
    monkeypatch.setenv("CRCNS_USERNAME", "mock-account")
    monkeypatch.setenv("CRCNS_PASSWORD", PASSWORD)
    return held


@pytest.fixture
def targets(tmp_path):
    return [tmp_path / "hc-3" / "day" / "s1" / name for name in ("s1.eeg", "s1.xml")]


def files_in(folder):
    return sorted(file for file in folder.rglob("*") if file.is_file())


def test_only_the_session_is_unpacked(crcns, targets, tmp_path):
    fetch_session(ARCHIVE, targets)
    assert files_in(tmp_path) == targets
    assert targets[0].read_bytes() == MEMBERS["s1/s1.eeg"]


@pytest.mark.parametrize(("password", "cause"), [("wrong", "refused"), ("", "set CRCNS_USERNAME")])
def test_without_an_account_the_message_says_how_to_go_on(
    crcns, targets, tmp_path, monkeypatch, password, cause
):
    monkeypatch.setenv("CRCNS_PASSWORD", password)
    with pytest.raises(InputError, match=f"{cause}.*by hand"):
        fetch_session(ARCHIVE, targets)
    assert files_in(tmp_path) == []


@pytest.mark.parametrize(
    ("page", "status"),
    [
        ("/login_form", 404),
        ("/login_form", 503),
        ("/hc-3/checksums.md5?agent=1", 503),
        (f"/{ARCHIVE}?agent=1", 404),
        (f"/{ARCHIVE}?agent=1", 503),
    ],
)
def test_a_fault_of_the_site_is_not_blamed_on_the_account(
    crcns, targets, monkeypatch, page, status
):
    monkeypatch.setattr(transfer, "RETRY_PAUSES", (0,))
    crcns[page] = status
    with pytest.raises(InputError, match=f"answered {status}"):
        fetch_session(ARCHIVE, targets)


def test_a_data_set_without_checksums_is_fetched_with_a_note(crcns, targets, caplog):
    crcns["/hc-3/checksums.md5?agent=1"] = 404
    fetch_session(ARCHIVE, targets)
    assert "only gzip's own check" in caplog.text


def test_a_wrong_checksum_leaves_nothing(crcns, targets, tmp_path):
    crcns[f"/{ARCHIVE}?agent=1"] = packed(MEMBERS | {"s1/s1.eeg": b"other"})
    with pytest.raises(InputError, match="wrong checksum"):
        fetch_session(ARCHIVE, targets)
    assert files_in(tmp_path) == []


def test_an_archive_downloaded_by_hand_needs_no_account(crcns, targets, tmp_path, monkeypatch):
    monkeypatch.delenv("CRCNS_PASSWORD")
    by_hand = tmp_path / ARCHIVE
    by_hand.parent.mkdir(parents=True)
    by_hand.write_bytes(packed()[:-20])
    with pytest.raises(InputError, match="cut short"):
        fetch_session(ARCHIVE, targets)
    assert files_in(tmp_path) == [by_hand]
    by_hand.write_bytes(packed())
    fetch_session(ARCHIVE, targets)
    assert targets[0].read_bytes() == MEMBERS["s1/s1.eeg"]


@pytest.mark.slow
def test_the_workflow_fetches_a_session_and_records_no_account(crcns, run_workflow, tmp_path):
    target = "resources/crcns/hc-3/day/s1/s1.eeg"
    result = run_workflow(tmp_path, {}, "--verbose", target)
    assert (tmp_path / target).read_bytes() == MEMBERS["s1/s1.eeg"]
    written = result.stdout.encode() + b"".join(file.read_bytes() for file in files_in(tmp_path))
    assert PASSWORD.encode() not in written
    assert b"mock-account" not in written

import os
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import HealthCheck, settings

from dynconn.core.checksums import file_digest

ROOT = Path(__file__).parents[1]

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Whatever starts the workflow is slow."""
    for item in items:
        if "workflow_command" in item.fixturenames:
            item.add_marker("slow")


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def unavailable():
    """Skip a test for want of something, except under CI, where everything must be there."""
    return lambda reason: (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def public_data(unavailable):
    folder = os.environ.get("DYNCONN_DATA")
    if not folder:
        unavailable("set DYNCONN_DATA to a folder with the public files")
    return (ROOT / folder).resolve()


@pytest.fixture(scope="session")
def workflow_command():
    """The command that runs the workflow in `folder` on a config, and on no paper unless asked."""

    def command(folder, config, *flags, cores=1):
        path = Path(folder, "test-config.yaml")
        path.write_text(yaml.safe_dump({"papers": [], **config}, sort_keys=False))
        where = ["--snakefile", ROOT / "Snakefile", "--directory", folder, "--configfile", path]
        return [sys.executable, "-m", "snakemake", *where, "--cores", str(cores), *flags]

    return command


@pytest.fixture(scope="session")
def run_workflow(workflow_command):
    """Run that command to its end. The result's `stdout` holds all that reached the terminal."""

    def run(folder, config, *flags, cores=1, check=True, env=None):
        environment = os.environ | (env or {})
        if data := environment.get("DYNCONN_DATA"):
            environment["DYNCONN_DATA"] = str((ROOT / data).resolve())
        command = workflow_command(folder, config, *flags, cores=cores)
        result = subprocess.run(
            command, env=environment, text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
        )
        assert not check or result.returncode == 0, result.stdout
        return result

    return run


@pytest.fixture
def serve(monkeypatch):
    """Start a server on loopback whose GET and POST call `answer(request)`, and give its URL."""
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    servers = []

    def start(answer):
        class Handler(BaseHTTPRequestHandler):
            do_GET = do_POST = answer

            def reply(self, body, status=200, headers=(), cut_after=None):
                """Send `body`, honouring Range, and hang up after `cut_after` bytes."""
                if status == 200 and (wanted := self.headers.get("Range")):
                    body, status = body[int(wanted.removeprefix("bytes=").rstrip("-")) :], 206
                self.send_response(status)
                for header in [("Content-Length", len(body)), *headers]:
                    self.send_header(*header)
                self.end_headers()
                self.wfile.write(body[:cut_after])

            def log_message(self, *_):
                pass

        servers.append(server := ThreadingHTTPServer(("127.0.0.1", 0), Handler))
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        return f"http://127.0.0.1:{server.server_port}"

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


@pytest.fixture(scope="session")
def small_study():
    """Write a small file for each of the three methods into a folder, and give their config."""
    from dynconn.networks.simulate import driven_oscillators

    def write(folder):
        rng = np.random.default_rng(0)
        sheet = rng.normal(size=(200, 6, 7))
        sheet[:, 5, 6] += sheet[:, 0, 0]
        np.save(folder / "sheet.npy", sheet)
        bursts = rng.normal(size=(30_000, 2))
        for start in range(300, 29_500, 400):
            bursts[start : start + 40, 0] += 4 * np.hanning(40) * np.sin(np.arange(40.0))
        bursts[1:, 1] += 0.5 * bursts[:-1, 0]
        np.save(folder / "bursts.npy", bursts)
        np.save(folder / "ecog.npy", driven_oscillators(1600, sizes=(4, 4, 4)).recording.values)
        seizure = {"path": "ecog.npy", "sfreq": 200, "onset": 4}
        rat = {"path": "bursts.npy", "sfreq": 1000, "band": [130, 190], "window": [-0.04, 0.04]}
        return {
            "seizures": {"p1": {"recordings": [seizure], "window": [-1, 1]}},
            "events": {"rat": rat | {"max_order": 3}},
            "fields": {"sheet": {"path": "sheet.npy"}},
        }

    return write


@pytest.fixture(scope="session")
def fingerprints():
    """The checksum of every result under a folder. Logs are not results."""

    def of(folder):
        files = [file.relative_to(folder) for file in folder.rglob("*") if file.is_file()]
        return {str(f): file_digest(folder / f) for f in files if f.parts[0] != "logs"}

    return of


@pytest.fixture(scope="session")
def var2():
    """5,000 samples of a VAR(2) of 3 channels, in which channel 0 drives channel 1 with 0.4."""
    values = np.random.default_rng(0).standard_normal((5000, 3))
    for t in range(2, len(values)):
        values[t] += 0.5 * values[t - 1] - 0.3 * values[t - 2]
        values[t, 1] += 0.4 * values[t - 1, 0]
    values.flags.writeable = False
    return values

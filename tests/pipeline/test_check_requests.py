import subprocess
import sys

import pytest

RUN = "rule fit:\n    log: fit.log\n    resources: mem_mb=500, runtime=2\n"


@pytest.mark.parametrize(
    ("log", "error"),
    [
        ("used: 400 MB, 100 CPU s\n", ""),
        ("used: 600 MB, 100 CPU s\n", "These rules ask for too little: fit"),
        ("used: 400 MB, 130 CPU s\n", "These rules ask for too little: fit"),
        (None, "fit.log, which .snakemake/log/1.log names, is gone"),
    ],
)
def test_a_job_over_its_request_or_without_its_log_gets_one_error(root, tmp_path, log, error):
    (runs := tmp_path / ".snakemake" / "log").mkdir(parents=True)
    (runs / "1.log").write_text(RUN)
    if log:
        (tmp_path / "fit.log").write_text(log)
    command = [sys.executable, root / ".ci" / "check_requests.py"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.stderr.startswith(error)
    assert result.returncode == len(result.stderr.splitlines()) == bool(error)

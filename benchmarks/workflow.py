"""What the workflow costs before any science: the import, and a dry run for 100 patients."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import yaml
from harness import show

from dynconn.io.writers import write_edf
from dynconn.networks.simulate import driven_oscillators


def wall_seconds(*arguments: str, folder: str | None = None) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - start


def dry_run(n_patients: int) -> float:
    """Four seizures a patient, each an EDF+ file of 50 channels whose header is checked."""
    with tempfile.TemporaryDirectory() as folder:
        first = Path(folder, "seizure.edf")
        write_edf(first, driven_oscillators(6000)["recording"], {"onset": 15.0})
        patients = {}
        for patient in range(n_patients):
            paths = [f"p{patient}_{seizure}.edf" for seizure in range(4)]
            for path in paths:
                Path(folder, path).hardlink_to(first)
            patients[f"p{patient}"] = {"recordings": [{"path": p, "onset": "onset"} for p in paths]}
        Path(folder, "my.yaml").write_text(yaml.safe_dump({"papers": [], "seizures": patients}))
        return wall_seconds("-m", "dynconn", "run", "my.yaml", "--dry-run", folder=folder)


if __name__ == "__main__":
    timings = {"import dynconn": wall_seconds("-c", "import dynconn")}
    timings |= {f"dry run, {n} patients": dry_run(n) for n in (10, 100)}
    show("The workflow", [{"task": task, "wall s": seconds} for task, seconds in timings.items()])

"""The simulated patient, written as a user would write one in a config."""

from pathlib import Path
from typing import Any

ANALYSIS = "papers/zhang2020/patient/analysis"


def studies(config: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """The entry of each study, by config section and folder."""
    files = Path(config["outdir"], ANALYSIS).parent
    seizures = [files / f"seizure{number}.edf" for number in range(1, 5)]
    patient = {
        "recordings": [{"path": str(path), "onset": "seizure onset"} for path in seizures],
        "positions": str(files / "electrodes.tsv"),
        "onset_zone": ["G44"],
    }
    quick = {"window": [-9, 1], "sweeps": 180, "fits_per_job": 20}
    return {"seizures": {ANALYSIS: patient | quick if config["scale"] == "quick" else patient}}

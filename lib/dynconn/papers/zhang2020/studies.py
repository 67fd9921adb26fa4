"""The simulated patient, written as a user would write one in a config."""

from pathlib import Path
from typing import Any

ANALYSIS = "papers/zhang2020/patient/analysis"
#: No verdict rests on the stand-in, so its chains are shorter than the default.
EFFORT: dict[str, dict[str, Any]] = {
    "quick": {"window": [-3, 1], "sweeps": 120, "chains": 2, "fits_per_job": 8},
    "paper": {"sweeps": 300, "chains": 2},
}


def studies(config: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """The entry of each study, by config section and folder."""
    files = Path(config["outdir"], ANALYSIS).parent
    seizures = [files / f"seizure{number}.edf" for number in range(1, 5)]
    patient = {
        "recordings": [{"path": str(path), "onset": "seizure onset"} for path in seizures],
        "positions": str(files / "electrodes.tsv"),
        "onset_zone": ["G44"],
        "periods": {},
    }
    return {"seizures": {ANALYSIS: patient | EFFORT[config["scale"]]}}

"""The event studies behind Figures 2 and 3, written as a user would write them in a config."""

from pathlib import Path
from typing import Any

ANIMALS = {"rat": 2, "macaque": 3}  # and their figures
REGIONS = {"rat": ("CA3", "CA1"), "macaque": ("radiatum", "pyramidal")}  # upstream first
ALIGNMENTS = ("all", "peak")


def simulated(animal: str, scale: str) -> tuple[int, dict[str, Any]]:
    """How many sessions stand in for an animal that the config has no recording of, and how."""
    duration = {"quick": 600, "paper": 1800 if animal == "macaque" else 450}[scale]  # seconds
    if animal == "macaque":
        return 1, {"sfreq": 1000, "band": [90, 190], "n_per_region": 4, "duration": duration}
    count, size = {"quick": (1, 4), "paper": (2, 32)}[scale]
    return count, {"sfreq": 1252, "band": [140, 230], "duration": duration, "n_per_region": size}


def recorded(animal: str, config: dict[str, Any]) -> str | None:
    """The name of the first dataset that the config offers for this animal's figure, if any."""
    offers = (n for n, data in config["events"].items() if data["paper_figure"] == ANIMALS[animal])
    return next(offers, None)


def folder(animal: str, align: str, config: dict[str, Any]) -> str:
    """Where one alignment of an animal is analysed. A user's own results are not computed twice."""
    name = recorded(animal, config)
    if name is not None and config["events"][name]["align"] == align:
        return f"events/{name}"
    return f"papers/shao2022/{animal}_{align}"


def studies(config: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """The entry of each study, by config section and folder."""
    entries = {
        folder(animal, align, config): _entry(animal, config) | {"align": align}
        for animal in ANIMALS
        for align in ALIGNMENTS
    }
    return {"events": entries}


def _entry(animal: str, config: dict[str, Any]) -> dict[str, Any]:
    if (name := recorded(animal, config)) is not None:
        return config["events"][name]
    count, session = simulated(animal, config["scale"])
    (upstream, downstream), n = REGIONS[animal], session["n_per_region"]
    sessions = Path(config["outdir"], "papers", "shao2022", "sessions")
    return {
        "path": [str(sessions / f"{animal}_{number + 1}.eeg") for number in range(count)],
        "regions": {upstream: list(range(n, 2 * n)), downstream: list(range(n))},
        "band": session["band"],
        "threshold": 5,
        "filter_order": 49,
        "window": [-0.4, 0.2],
        "max_order": 15,
    }

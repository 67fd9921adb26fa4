# The sizes of the simulation study, and its batches of replicates.

from dynconn.papers.zhang2020.studies import ANALYSIS as ZHANG2020_ANALYSIS

ZHANG2020_PATIENT = studies_of("seizures")[ZHANG2020_ANALYSIS]
ZHANG2020_SWEEPS = {"paper_sweeps": 5000}  # a shorter chain lowers the AUC
ZHANG2020 = {
    "quick": {
        "replicates": {"one_system": 3, "new_systems": 3, "driven_200": 1, "driven_1000": 1},
        "compared": {"one_system": 1, "new_systems": 3, "driven_200": 1, "driven_1000": 1},
        "replicate_fits": ZHANG2020_SWEEPS | {"sweeps": 90},
        "example_fits": ZHANG2020_SWEEPS
        | {"sweeps": 90, "variant_sweeps": 500, "printed_sweeps": 5},
    },
    "paper": {
        "replicates": {"one_system": 100, "new_systems": 25, "driven_200": 12, "driven_1000": 12},
        "compared": {"one_system": 5, "new_systems": 25, "driven_200": 12, "driven_1000": 12},
        "replicate_fits": ZHANG2020_SWEEPS | {"sweeps": 240},
        "example_fits": ZHANG2020_SWEEPS
        | {"sweeps": 700, "variant_sweeps": 5000, "printed_sweeps": 45},
    },
}[CONFIG.scale]


def zhang2020_out(*parts):
    return out("papers", "zhang2020", *parts)


def zhang2020_fits(wildcards):
    """How a design's replicates are fitted, and how many of them by every method."""
    return ZHANG2020["replicate_fits"] | {"compared": ZHANG2020["compared"][wildcards.design]}


def zhang2020_batches(*designs, size=25):
    """The files that hold these designs' replicates."""
    counts = ZHANG2020["replicates"]
    spans = [
        (design, first, min(first + size, counts[design]) - 1)
        for design in designs
        for first in range(0, counts[design], size)
    ]
    return [zhang2020_out("batches", "{}.{}-{}.nc".format(*span)) for span in spans]

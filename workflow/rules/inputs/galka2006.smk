# The sizes of the simulation study, and the batches of Table 1.

GALKA2006 = {
    "quick": {
        "table_systems": 30,
        "study": {"first_runs": 40, "systems": 12, "runs": 10, "compared": 3, "logistic": 3},
    },
    "paper": {
        "table_systems": 500,
        "study": {"first_runs": 1000, "systems": 40, "runs": 50, "compared": 20, "logistic": 20},
    },
}[CONFIG.scale]


def galka2006_out(*parts):
    return out("papers", "galka2006", *parts)


def galka2006_batches(size=125):
    """The files that hold the systems of Table 1."""
    count = GALKA2006["table_systems"]
    spans = [(first, min(first + size, count) - 1) for first in range(0, count, size)]
    return [galka2006_out("batches", f"misses.{first}-{last}.nc") for first, last in spans]

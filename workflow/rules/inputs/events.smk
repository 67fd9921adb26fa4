# A study is a folder under outdir with the settings of one event dataset. Besides the user's, there
# are those behind Shao 2022's figures, which inputs/shao2022.smk adds with their simulated files.

EVENT_STUDIES = {f"events/{name}": dataset for name, dataset in CONFIG.events.items()}
EVENT_SIMULATIONS = {}

EVENT_READING = ("sfreq", "variable", "resample")
EVENT_DETECTION = (
    "channels",
    "regions",
    "detect_on",
    "annotation",
    "band",
    "threshold",
    "align",
    "min_gap",
    "filter_order",
)
EVENT_CAUSALITY = ("max_order", "order", "baseline", "bootstraps", "shuffles", "tested_pairs")


def events_settings(*keys):
    return lambda wildcards: EVENT_STUDIES[wildcards.study].pick(*keys)


def events_paths(wildcards):
    paths = EVENT_STUDIES[wildcards.study].path
    return [path if path in EVENT_SIMULATIONS else located(path) for path in paths]


def events_recordings(wildcards):
    paths = EVENT_STUDIES[wildcards.study].path
    return [file for path in paths for file in EVENT_SIMULATIONS.get(path) or files(path)]


def events_time_tables(wildcards):
    return [located(path) for path in EVENT_STUDIES[wildcards.study].times or []]


def events_n_batches(wildcards):
    return EVENT_STUDIES[wildcards.study].n_batches()


def events_batches(name):
    """One file of every batch."""

    def paths(wildcards):
        batches = range(events_n_batches(wildcards))
        return [out(wildcards.study, "batches", str(batch), name) for batch in batches]

    return paths


def events_report_settings(wildcards):
    return CONFIG.events[wildcards.name].pick()

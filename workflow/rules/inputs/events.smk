# A study is a folder under outdir with the settings of one event dataset: a user's, or a paper's.

EVENT_STUDIES = studies_of("events")

EVENT_READING = ("sfreq", "variable", "resample")
EVENT_DETECTION = (
    "channels",
    "regions",
    "detect_on",
    "annotation",
    "time_column",
    "band",
    "threshold",
    "align",
    "min_gap",
    "filter_order",
)
EVENT_CAUSALITY = ("max_order", "order", "baseline", "bootstraps", "shuffles", "tested_pairs")


def events_study(wildcards):
    return EVENT_STUDIES[wildcards.study]


def events_settings(*keys):
    return lambda wildcards: events_study(wildcards).pick(*keys)


def events_paths(wildcards):
    return [located(path) for path in events_study(wildcards).path]


def events_channels(wildcards):
    return events_study(wildcards).modelled_channels()


def events_recordings(wildcards):
    return files(*events_study(wildcards).path)


def events_time_tables(wildcards):
    return [located(path) for path in events_study(wildcards).times or []]


def events_n_batches(wildcards):
    return events_study(wildcards).n_batches()


def events_batches(name):
    """One file of every batch."""

    def paths(wildcards):
        batches = range(events_n_batches(wildcards))
        return [out(wildcards.study, "batches", str(batch), name) for batch in batches]

    return paths


def events_report_settings(wildcards):
    return CONFIG.events[wildcards.name].pick()

# Patients by their folder under the output folder: the user's, and those that papers simulate.

SEIZURE_PATIENTS = studies_of("seizures")


def patient(wildcards):
    return SEIZURE_PATIENTS[wildcards.patient]


def seizures_pick(*keys):
    return lambda wildcards: patient(wildcards).pick(*keys)


def seizures_reading(wildcards):
    """A grid changes only bipolar signals, so otherwise a new one need not repeat the fits."""
    settings = patient(wildcards)
    keys = "recordings window channels exclude context resample line reference".split()
    return settings.pick(*keys, *["grid"] * (settings.reference == "bipolar"))


def seizures_paths(wildcards):
    return [located(entry.path) for entry in patient(wildcards).recordings]


def seizures_files(wildcards):
    return files(*(entry.path for entry in patient(wildcards).recordings))


def seizures_positions(wildcards):
    path = patient(wildcards).positions
    return [located(path)] if path else []


def seizures_periods(wildcards):
    """The default periods are optional: one that the data cannot support is left out."""
    settings = patient(wildcards)
    periods = {name: list(span) for name, span in settings.named_periods().items()}
    chosen = {"periods": periods, "optional": settings.periods is None}
    return chosen | settings.pick("max_delay", "fdr")


def seizures_opening(wildcards):
    asked = patient(wildcards).named_periods()
    return [out(wildcards.patient, "periods.json")] if asked else []


def seizures_starts(wildcards):
    return patient(wildcards).batches()[int(wildcards.batch)]


def seizures_fits(wildcards):
    batches = range(len(patient(wildcards).batches()))
    return [out(wildcards.patient, "fits", f"{batch}.nc") for batch in batches]

# Patients by their folder under the output folder: the user's, and those that papers simulate.

SEIZURE_PATIENTS = studies_of("seizures")
SEIZURE_FOLDERS = one_of(SEIZURE_PATIENTS)


def patient(wildcards):
    return SEIZURE_PATIENTS[wildcards.patient]


def seizures_pick(*keys):
    return lambda wildcards: patient(wildcards).pick(*keys)


def seizures_paths(wildcards):
    return [located(entry.path) for entry in patient(wildcards).recordings]


def seizures_files(wildcards):
    return files(*(entry.path for entry in patient(wildcards).recordings))


def seizures_positions(wildcards):
    path = patient(wildcards).positions
    return [located(path)] if path else []


def seizures_starts(wildcards):
    return patient(wildcards).batches()[int(wildcards.batch)]


def seizures_fits(wildcards):
    batches = range(len(patient(wildcards).batches()))
    return [out(wildcards.patient, "fits", f"{batch}.nc") for batch in batches]

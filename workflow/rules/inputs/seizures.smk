# Patients by their folder under the output folder. Zhang's simulated patient is added to them.

SEIZURE_PATIENTS = {f"seizures/{name}": patient for name, patient in CONFIG.seizures.items()}
SEIZURE_FOLDERS = one_of(SEIZURE_PATIENTS) + "|papers/zhang2020/patient/analysis"
SEIZURE_STAND_INS = set()


def seizures_pick(*keys):
    return lambda wildcards: SEIZURE_PATIENTS[wildcards.patient].pick(*keys)


def seizures_paths(wildcards):
    paths = [entry.path for entry in SEIZURE_PATIENTS[wildcards.patient].recordings]
    return paths if wildcards.patient in SEIZURE_STAND_INS else [located(path) for path in paths]


def seizures_files(wildcards):
    if wildcards.patient in SEIZURE_STAND_INS:
        return seizures_paths(wildcards)
    entries = SEIZURE_PATIENTS[wildcards.patient].recordings
    return list(dict.fromkeys(file for entry in entries for file in files(entry.path)))


def seizures_positions(wildcards):
    path = SEIZURE_PATIENTS[wildcards.patient].positions
    if path is None:
        return []
    return [path if wildcards.patient in SEIZURE_STAND_INS else located(path)]


def seizures_starts(wildcards):
    return SEIZURE_PATIENTS[wildcards.patient].batches()[int(wildcards.batch)]


def seizures_fits(wildcards):
    batches = range(len(SEIZURE_PATIENTS[wildcards.patient].batches()))
    return [out(wildcards.patient, "fits", f"{batch}.nc") for batch in batches]

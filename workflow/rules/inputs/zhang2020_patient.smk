# The simulated patient, entered beside the user's own so that the same rules analyse it.

from dynconn.pipeline.settings.seizures import SeizureSettings

ZHANG2020_ANALYSIS = "papers/zhang2020/patient/analysis"
ZHANG2020_SEIZURES = [zhang2020_out("patient", f"seizure{number}.edf") for number in range(1, 5)]
ZHANG2020_PATIENT = SeizureSettings(
    recordings=[{"path": path, "onset": "seizure onset"} for path in ZHANG2020_SEIZURES],
    positions=zhang2020_out("patient", "electrodes.tsv"),
    onset_zone=["G44"],
    **{"quick": {"window": [-9, 1], "sweeps": 180, "fits_per_job": 20}, "paper": {}}[CONFIG.scale],
)
SEIZURE_PATIENTS[ZHANG2020_ANALYSIS] = ZHANG2020_PATIENT
SEIZURE_STAND_INS.add(ZHANG2020_ANALYSIS)

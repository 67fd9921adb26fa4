"""Read a patient's seizures, preprocess them and align them on their onsets."""

from dynconn.io.recordings import open_recording
from dynconn.pipeline.job import Job
from dynconn.studies.seizures.alignment import Seizure, align_seizures

with Job() as job:
    settings, seizures = dict(job.settings), []
    for entry, path in zip(settings.pop("recordings"), job.params.paths, strict=True):
        source = open_recording(path, sfreq=entry["sfreq"], variable=entry["variable"])
        seizures.append(Seizure.at(source, entry["onset"]))
    job.save(align_seizures(seizures, **settings), job.output[0])

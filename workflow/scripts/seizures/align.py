"""Read a patient's seizures, preprocess them and align them on their onsets."""

from dynconn.pipeline.job import Job
from dynconn.studies.seizures.alignment import align_seizures, open_seizures

with Job() as job:
    settings = dict(job.settings)
    seizures = open_seizures(settings.pop("recordings"), job.params.paths)
    job.save(align_seizures(seizures, **settings), job.output[0])

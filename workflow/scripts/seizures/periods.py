"""Find the network of each period, and what changed from the first."""

from dynconn.pipeline.job import Job
from dynconn.studies.seizures.alignment import align_beyond
from dynconn.studies.seizures.periods import period_networks

with Job() as job:
    aligned, periods = job.load(job.input.signals), job.settings["periods"]
    beyond = align_beyond(periods, job.params.paths, **job.params.reading)
    job.save(period_networks(aligned, beyond=beyond, **job.settings), job.output[0])

"""Fit a batch of segments."""

from dynconn.pipeline.job import Job
from dynconn.studies.seizures.segments import fit_segments

with Job() as job:
    # Not `job.seed`: a segment's seed must not depend on the batch that it falls in.
    seed, aligned = job.params.seed, job.load(job.input[0])
    job.save(fit_segments(aligned, job.params.starts, seed=seed, **job.settings), job.output[0])

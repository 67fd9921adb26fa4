"""Fit one batch of simulated data sets with every method."""

from dynconn.papers.zhang2020.replicates import score_replicates
from dynconn.pipeline.job import Job

with Job() as job:
    replicates = range(int(job.wildcards.first), int(job.wildcards.last) + 1)
    scores = score_replicates(job.wildcards.design, replicates, job.params.seed, **job.settings)
    job.save(scores, job.output[0])

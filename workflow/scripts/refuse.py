"""Fail with the problems of the datasets that were left out of the run."""

from dynconn.core.errors import InputError
from dynconn.pipeline.job import Job

with Job() as job:
    raise InputError(job.params.message)

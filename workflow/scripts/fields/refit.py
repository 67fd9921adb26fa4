"""Fit the model again with the strongest links as terms."""

from dynconn.fields.whiten import whiten
from dynconn.io.store import load_table
from dynconn.pipeline.job import Job
from dynconn.studies.fields.placement import placement

with Job() as job:
    first = job.load(job.input.innovations)
    refit = whiten(
        job.load(job.input.field),
        order=int(first["order"]),
        model=first.attrs["model"],
        links=load_table(job.input.groups).drop_duplicates("target"),  # each target's strongest
        **job.settings,
        **placement(job.params.paths),
    )
    job.save(refit, job.output[0])

"""Fit the two equations of Figure 5 to one second, and solve them."""

from dynconn.papers.zhang2020.patient import regenerated_states
from dynconn.pipeline.job import Job

with Job() as job:
    states = regenerated_states(job.load(job.input[0]), seed=job.seed, **job.settings)
    job.save(states, job.output[0])

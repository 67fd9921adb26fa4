"""Join the batches' causal strengths, and list each link's peak."""

from dynconn.io.store import write_table
from dynconn.pipeline.job import Job
from dynconn.studies.events.channel_groups import Layout
from dynconn.studies.events.gather import gather_causality
from dynconn.studies.events.tables import links_table

with Job() as job:
    layout = Layout.of(job.load(job.input.events))
    strengths, tests = (
        [job.load(path) for path in job.input[key]] for key in ("strengths", "tests")
    )
    causality = gather_causality(strengths, tests, layout)
    job.save(causality, job.output.causality)
    write_table(links_table(causality), job.output.links)

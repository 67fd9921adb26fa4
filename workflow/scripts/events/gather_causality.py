"""Join the batches' causal strengths, and list each link's peak."""

from dynconn.data.store import write_table
from dynconn.events.gather import gather_causality
from dynconn.events.layout import Layout
from dynconn.events.links import links_table
from dynconn.pipeline.job import Job

with Job() as job:
    layout = Layout.of(job.load(job.input.events))
    strengths, tests = (
        [job.load(path) for path in job.input[key]] for key in ("strengths", "tests")
    )
    causality = gather_causality(strengths, tests, layout)
    job.save(causality, job.output.causality)
    write_table(links_table(causality), job.output.links)

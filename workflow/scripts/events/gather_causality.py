"""Join the batches' causal strengths, and list each link's peak."""

from dynconn.io.store import load, write_table
from dynconn.pipeline.job import Job
from dynconn.studies.events.channel_groups import Layout
from dynconn.studies.events.directed import directed_table
from dynconn.studies.events.gather import gather_causality
from dynconn.studies.events.tables import links_table, with_verdicts

with Job() as job:
    layout = Layout.of(job.load(job.input.events))
    strengths, tests = (
        [job.load(path) for path in job.input[key]] for key in ("strengths", "tests")
    )
    causality = gather_causality(strengths, tests, layout)
    job.save(causality, job.output.causality)
    directed = directed_table(load(job.input.directed))  # whose notes are not about causality
    write_table(with_verdicts(links_table(causality), directed), job.output.links)

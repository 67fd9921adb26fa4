"""Join the batches' orders."""

from dynconn.pipeline.job import Job
from dynconn.studies.events.channel_groups import Layout
from dynconn.studies.events.gather import gather_orders

with Job() as job:
    layout = Layout.of(job.load(job.input.events))
    batches = [job.load(path) for path in job.input.batches]
    job.save(gather_orders(batches, layout, **job.settings), job.output[0])

"""Join the batches' orders."""

from dynconn.events.gather import gather_orders
from dynconn.events.layout import Layout
from dynconn.pipeline.job import Job

with Job() as job:
    layout = Layout.of(job.load(job.input.events))
    batches = [job.load(path) for path in job.input.batches]
    job.save(gather_orders(batches, layout, **job.settings), job.output[0])

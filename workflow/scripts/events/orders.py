"""Score the orders of every group of channels on one batch of panels."""

from pathlib import Path

from dynconn.pipeline.job import Job
from dynconn.studies.events.analysis import Analysis
from dynconn.studies.events.channel_groups import Layout
from dynconn.studies.events.gather import stack

with Job() as job:
    layout = Layout.of(job.load(job.input.layout))
    orders = [
        stack(Analysis(job.load(path), layout, **job.settings).scores())
        for path in sorted(Path(job.input.panels).glob("on_*.nc"))
    ]
    job.save(stack(orders), job.output[0])

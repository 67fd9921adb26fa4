"""Score the orders of every group of channels on one batch of panels."""

from pathlib import Path

from dynconn.events.gather import stack
from dynconn.events.layout import Layout
from dynconn.events.study import panel_orders
from dynconn.pipeline.job import Job

with Job() as job:
    layout = Layout.of(job.load(job.input.layout))
    orders = [
        stack(panel_orders(job.load(path), layout, **job.settings))
        for path in sorted(Path(job.input.panels).glob("on_*.nc"))
    ]
    job.save(stack(orders), job.output[0])

"""Cut one batch of detection channels' panels, each into a file of its own."""

from pathlib import Path
from urllib.parse import quote

from dynconn.pipeline.job import Job
from dynconn.studies.events.channel_groups import Layout
from dynconn.studies.events.pooling import pooled_panels
from dynconn.studies.events.traces import Traces

with Job() as job:
    traces, events = Traces(Path(job.input.traces)), job.load(job.input.events)
    event_sets = Layout.of(events).batch(int(job.wildcards.batch), job.params.n_batches)
    (folder := Path(job.output.panels)).mkdir(parents=True, exist_ok=True)
    for panel in pooled_panels(traces, events, event_sets, **job.settings):
        job.save(panel, folder / f"on_{quote(panel.attrs['event_set'], safe='')}.nc")
    job.save(events[["region", "event_set"]], job.output.layout)  # and the notes of this job

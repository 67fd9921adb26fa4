"""Cut one batch of detection channels' panels, each into a file of its own."""

from pathlib import Path
from urllib.parse import quote

from dynconn.pipeline.job import Job
from dynconn.studies.events.channel_groups import Layout
from dynconn.studies.events.pooling import pooled_panels
from dynconn.studies.events.sessions import Sessions

with Job() as job:
    settings = dict(job.settings)
    reading = {key: settings.pop(key) for key in ("sfreq", "variable", "resample")}
    sessions, events = Sessions.open(job.params.paths, **reading), job.load(job.input.events)
    event_sets = Layout.of(events).batch(int(job.wildcards.batch), job.params.n_batches)
    (folder := Path(job.output.panels)).mkdir(parents=True, exist_ok=True)
    for panel in pooled_panels(sessions, events, event_sets, **settings):
        job.save(panel, folder / f"on_{quote(panel.attrs['event_set'], safe='')}.nc")
    job.save(events[["region", "event_set"]], job.output.layout)  # and the notes of this job

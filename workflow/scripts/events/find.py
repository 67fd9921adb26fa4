"""Detect a dataset's events, or read their times."""

from dynconn.io.store import write_table
from dynconn.pipeline.job import Job
from dynconn.studies.events.event_times import events_table, find_events
from dynconn.studies.events.sessions import Sessions

with Job() as job:
    settings = job.settings | {"times": job.params.times}
    reading = {key: settings.pop(key) for key in ("sfreq", "variable", "resample")}
    events = find_events(Sessions.open(job.params.paths, **reading), **settings)
    job.save(events, job.output.events)
    write_table(events_table(events), job.output.table)

"""Detect a dataset's events, or read their times."""

from dynconn.data.store import write_table
from dynconn.events.find import events_table, find_events
from dynconn.events.sessions import Sessions
from dynconn.pipeline.job import Job

with Job() as job:
    sessions = Sessions.open(job.params.paths, **job.params.reading)
    events = find_events(sessions, **job.settings | {"times": job.params.times})
    job.save(events, job.output.events)
    write_table(events_table(events), job.output.table)

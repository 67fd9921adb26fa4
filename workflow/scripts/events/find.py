"""Read a dataset once: keep its channels, and detect its events or read their times."""

from pathlib import Path

from dynconn.io.store import write_table
from dynconn.pipeline.job import Job
from dynconn.studies.events.event_times import events_table, find_events
from dynconn.studies.events.sessions import Sessions
from dynconn.studies.events.traces import Traces

with Job() as job:
    settings = job.settings | {"times": job.params.times}
    reading = {key: settings.pop(key) for key in ("sfreq", "variable", "resample")}
    sessions = Sessions.open(job.params.paths, wanted=job.params.channels, **reading)
    events = find_events(sessions, Traces(Path(job.output.traces)), **settings)
    job.save(events, job.output.events)
    write_table(events_table(events), job.output.table)

"""Test every pair of channels for a directed link, under each alignment."""

from pathlib import Path

from dynconn.io.store import write_table
from dynconn.pipeline.job import Job
from dynconn.studies.events.directed import directed_links, directed_table
from dynconn.studies.events.traces import Traces

with Job() as job:
    traces, events = Traces(Path(job.input.traces)), job.load(job.input.events)
    directed = directed_links(traces, events, seed=job.seed, **job.settings)
    job.save(directed, job.output.links)
    write_table(directed_table(directed), job.output.table)

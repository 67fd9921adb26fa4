"""Fetch one listed file."""

from pathlib import Path

from dynconn.pipeline.downloads.fetch import fetch
from dynconn.pipeline.inputs import Inputs
from dynconn.pipeline.job import Job

with Job() as job:
    listings = Inputs.listed_in(job.params.sources, Path()).listings
    fetch(listings[job.wildcards.path], Path(job.output[0]), job.terminal)

"""Fetch one session from crcns.org."""

from pathlib import Path

from dynconn.pipeline.downloads.crcns import fetch_session
from dynconn.pipeline.job import Job

with Job() as job:
    fetch_session(f"{job.wildcards.folder}.tar.gz", list(map(Path, job.output)), job.terminal)

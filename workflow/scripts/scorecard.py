"""Join the papers' claims."""

from pathlib import Path

from dynconn.io.store import load_table, write_table
from dynconn.papers.scorecard import COLUMNS, scorecard
from dynconn.pipeline.job import Job

with Job() as job:
    claims = {Path(path).parent.name: load_table(path, text=COLUMNS) for path in job.input}
    write_table(scorecard(claims, job.settings["scale"]), job.output[0])

"""Put every section on one page."""

from pathlib import Path

from dynconn.core.atomic import atomic
from dynconn.io.store import load_table
from dynconn.papers.scorecard import COLUMNS
from dynconn.pipeline.job import Job
from dynconn.report.page import render_page
from dynconn.report.section import Section

with Job() as job:
    page = render_page(
        Path(job.input.template[0]),
        dict(zip(job.params.folders, map(Section.read, job.input.sections), strict=True)),
        load_table(job.input.scorecard, text=COLUMNS),
        job.settings,
        job.params.credits,
        job.params.problems,
    )
    with atomic(job.output[0]) as partial:
        partial.write_text(page, encoding="utf-8")

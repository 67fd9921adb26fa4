"""Test a whitened field's distant pairs."""

from dynconn.fields.links import leading_links, search_links
from dynconn.io.store import write_table
from dynconn.pipeline.job import Job

with Job() as job:
    links, diagnostics = search_links(job.load(job.input[0]), **job.settings)
    write_table(links, job.output.links)
    write_table(leading_links(links), job.output.groups)
    job.save(diagnostics, job.output.diagnostics)

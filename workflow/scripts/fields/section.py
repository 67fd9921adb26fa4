"""Draw a field's figures and write its part of the report."""

from dynconn.io.store import load_table
from dynconn.pipeline.job import Job
from dynconn.plots import fields as plots
from dynconn.plots.style import save_figure
from dynconn.report.fields import field_section, mapped_site

with Job() as job:
    field, whitened = job.load(job.input.field), job.load(job.input.innovations)
    groups, diagnostics = load_table(job.input.groups), job.load(job.input.diagnostics)
    refit = job.load(job.input.refit[0]) if job.input.refit else None
    site = mapped_site(whitened, groups, job.settings["site"])
    save_figure(plots.link_map(whitened, groups), *job.output.links)
    save_figure(plots.correlation_maps(field, whitened, site), *job.output.correlation)
    save_figure(plots.whitening_checks(diagnostics), *job.output.diagnostics)
    pngs = {name: job.output[name][0] for name in ("links", "correlation", "diagnostics")}
    results = whitened, groups, diagnostics, refit
    section = field_section(job.wildcards.name, *results, job.settings, pngs)
    job.save_section(section, job.output.section)

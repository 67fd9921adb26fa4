"""Draw a field's figures and write its part of the report."""

from dynconn.core.notes import recorded
from dynconn.io.store import load_table
from dynconn.pipeline.job import Job
from dynconn.plots import fields as plots
from dynconn.plots.areas import area_map, link_series
from dynconn.plots.style import save_figures
from dynconn.report.areas import field_section
from dynconn.report.fields import mapped_site, site_methods, site_part

with Job() as job:
    areas, links = job.load(job.input.areas), load_table(job.input.area_links)
    field, whitened = job.load(job.input.field), job.load(job.input.innovations)
    groups, diagnostics = load_table(job.input.groups), job.load(job.input.diagnostics)
    refit = job.load(job.input.refit[0]) if job.input.refit else None
    site = mapped_site(whitened, groups, job.settings["site"])
    pngs = save_figures(
        job.output,
        areas=area_map(areas, links),
        area_series=link_series(areas, links),
        links=plots.link_map(whitened, groups),
        correlation=plots.correlation_maps(field, whitened, site),
        diagnostics=plots.whitening_checks(diagnostics),
    )
    part = site_part(whitened, groups, diagnostics, refit, pngs, job.settings["fdr"])
    shared = recorded(areas, "warnings")
    part.warnings = [text for text in recorded(diagnostics, "warnings") if text not in shared]
    methods = site_methods(whitened, diagnostics, job.settings)
    section = field_section(job.wildcards.name, areas, links, part, methods, job.settings, pngs)
    job.save_section(section, job.output.section)

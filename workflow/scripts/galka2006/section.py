"""The paper's figures, table and claims, and its part of the report."""

import xarray as xr

from dynconn.io.store import write_table
from dynconn.papers.galka2006.claims import all_claims, extensions
from dynconn.papers.galka2006.figures import FIGURES
from dynconn.papers.galka2006.misses import table1
from dynconn.papers.galka2006.section import paper_section
from dynconn.papers.scorecard import claims_table, extensions_table
from dynconn.pipeline.job import Job
from dynconn.plots.style import save_figures

with Job() as job:
    example = job.load(job.input.example)
    runs, fits = job.load(job.input.realisations), job.load(job.input.comparisons)
    logistic = job.load(job.input.logistic)
    misses = xr.concat([job.load(path) for path in job.input.misses], "system")
    job.save(misses, job.output.misses)
    write_table(table1(misses), job.output.table)
    claims = claims_table(all_claims(runs, fits, logistic, misses))
    write_table(claims, job.output.claims)
    write_table(extensions_table(extensions(logistic)), job.output.extensions)
    pngs = save_figures(job.output, **{name: draw(example) for name, draw in FIGURES.items()})
    section = paper_section(example, runs, fits, logistic, misses, claims, pngs.values())
    job.save_section(section, job.output.section)

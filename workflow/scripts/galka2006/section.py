"""The paper's figures, table and claims, and its part of the report."""

import xarray as xr

from dynconn.io.store import write_table
from dynconn.papers.galka2006.claims import all_claims, extensions
from dynconn.papers.galka2006.figures import FIGURES
from dynconn.papers.galka2006.lengths import table1
from dynconn.papers.galka2006.section import paper_section
from dynconn.papers.scorecard import claims_table, extensions_table
from dynconn.pipeline.job import Job
from dynconn.plots.style import save_figure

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
    files = [job.output[f"figure{number}"] for number in FIGURES]
    for draw, paths in zip(FIGURES.values(), files, strict=True):
        save_figure(draw(example), *paths)
    pngs = [png for png, _ in files]
    section = paper_section(example, runs, fits, logistic, misses, claims, pngs)
    job.save_section(section, job.output.section)

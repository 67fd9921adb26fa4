"""Draw the paper's figures, judge its claims, and write its part of the report."""

from dynconn.io.store import write_table
from dynconn.papers.scorecard import claims_table, extensions_table
from dynconn.papers.shao2022.claims import Animal, all_claims, extensions
from dynconn.papers.shao2022.figures import figure1, figure4, inflation_figure, ripple_figure
from dynconn.papers.shao2022.section import describe
from dynconn.pipeline.job import Job
from dynconn.plots.style import save_figures

with Job() as job:
    study, selection = job.load(job.input.perturbation), job.load(job.input.selection)
    animals = [
        Animal(
            name,
            orders=dict(zip(("all", "peak"), map(job.load, job.input[name]), strict=True)),
            **about,
        )
        for name, about in job.params.animals.items()
    ]
    pictures = save_figures(
        job.output,
        figure1=figure1(study),
        **{f"figure{a.figure}": ripple_figure(a.orders, a.regions, a.dataset) for a in animals},
        figure4=figure4(selection),
        inflation=inflation_figure(study),
    )
    claims = claims_table(all_claims(study, selection, animals))
    write_table(claims, job.output.claims)
    write_table(extensions_table(extensions(study)), job.output.extensions)
    job.save_section(describe(study, animals, claims, pictures), job.output.section)

"""Draw the paper's figures, judge its claims, and write its part of the report."""

from dynconn.io.store import write_table
from dynconn.papers.scorecard import claims_table, extensions_table
from dynconn.papers.shao2022.claims import Animal, all_claims, extensions
from dynconn.papers.shao2022.figures import figure1, figure4, inflation_figure, ripple_figure
from dynconn.papers.shao2022.perturbation import PAPER_AMPLITUDES, TRUE_ORDER
from dynconn.papers.shao2022.section import describe
from dynconn.pipeline.job import Job
from dynconn.plots.style import save_figure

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
    save_figure(figure1(study, PAPER_AMPLITUDES, TRUE_ORDER), *job.output.figure1)
    for animal in animals:
        figure = ripple_figure(animal.orders, animal.regions, animal.dataset)
        save_figure(figure, *job.output[f"figure{animal.figure}"])
    save_figure(figure4(selection), *job.output.figure4)
    save_figure(inflation_figure(study, TRUE_ORDER), *job.output.inflation)
    claims = claims_table(all_claims(study, selection, animals))
    write_table(claims, job.output.claims)
    write_table(extensions_table(extensions(study)), job.output.extensions)
    pictures = {key: paths[0] for key, paths in job.output.items()}
    job.save_section(describe(study, animals, claims, pictures), job.output.section)

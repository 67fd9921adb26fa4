"""Run the simulations behind Figures 1 and 4."""

from dynconn.papers.shao2022.perturbation import perturbation_study
from dynconn.papers.shao2022.selection import selection_bias
from dynconn.pipeline.job import Job

with Job() as job:
    job.save(perturbation_study(**job.settings, seed=job.seed), job.output.perturbation)
    job.save(selection_bias(seed=job.seed), job.output.selection)

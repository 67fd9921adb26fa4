"""The example data set, its repetitions, the rival models and the logistic lattice."""

from dynconn.papers.galka2006 import experiments
from dynconn.pipeline.job import Job

with Job() as job:
    sizes = job.settings
    runs = experiments.realisations(job.seed, sizes["first_runs"], sizes["systems"], sizes["runs"])
    job.save(runs, job.output.realisations)
    job.save(experiments.example(job.seed), job.output.example)
    job.save(experiments.comparisons(job.seed, sizes["compared"]), job.output.comparisons)
    job.save(experiments.logistic_runs(job.seed, sizes["logistic"]), job.output.logistic)

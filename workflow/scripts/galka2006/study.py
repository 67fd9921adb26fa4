"""The example data set, its repetitions, the rival models and the logistic lattice."""

from dynconn.papers.galka2006 import study
from dynconn.pipeline.job import Job

with Job() as job:
    sizes = job.settings
    runs = study.realisations(job.seed, sizes["first_runs"], sizes["systems"], sizes["runs"])
    job.save(runs, job.output.realisations)
    job.save(study.example(job.seed), job.output.example)
    job.save(study.comparisons(job.seed, sizes["compared"]), job.output.comparisons)
    job.save(study.logistic_runs(job.seed, sizes["logistic"]), job.output.logistic)

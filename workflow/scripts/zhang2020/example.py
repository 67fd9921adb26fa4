"""Analyse the median replicate of the paper's system in every way that the paper does."""

from dynconn.papers.zhang2020.example import analyse, oscillations
from dynconn.papers.zhang2020.replicates import fit_seed, join_batches, median_replicate, simulate
from dynconn.pipeline.job import Job

with Job() as job:
    replicate = median_replicate(join_batches(map(job.load, job.input)))
    system = simulate("one_system", replicate, job.params.seed)
    job.save(oscillations(system, job.seed), job.output.waves)
    seed = fit_seed("one_system", replicate, job.params.seed)
    job.save(analyse(system, seed, **job.settings), job.output.example)

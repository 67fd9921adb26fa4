"""One batch of the systems behind Table 1."""

from dynconn.papers.galka2006.misses import count_misses
from dynconn.pipeline.job import Job

with Job() as job:
    systems = range(int(job.wildcards.first), int(job.wildcards.last) + 1)
    job.save(count_misses(systems, job.seed), job.output[0])

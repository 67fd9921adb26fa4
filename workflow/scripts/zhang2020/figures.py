"""Join the replicates, and draw the simulation study."""

from dynconn.papers.zhang2020.figures import plot_example, plot_oscillations, plot_replicates
from dynconn.papers.zhang2020.replicates import join_batches
from dynconn.pipeline.job import Job
from dynconn.plots.style import save_figure

with Job() as job:
    scores = join_batches(map(job.load, job.input.batches))
    job.save(scores, job.output.scores)
    save_figure(plot_oscillations(job.load(job.input.waves)), *job.output.figure2)
    save_figure(plot_example(job.load(job.input.example)), *job.output.figure3)
    save_figure(plot_replicates(scores), *job.output.replicates)

"""Simulate a session of ripples, and write it as Neuroscope does."""

from dynconn.events.simulate import ripple_session
from dynconn.io.writers import write_neuroscope
from dynconn.pipeline.job import Job

with Job() as job:
    blocks = ripple_session(**job.settings, seed=job.seed)
    n_channels = 2 * job.settings["n_per_region"]
    write_neuroscope(job.output.signal, blocks, job.settings["sfreq"], n_channels)

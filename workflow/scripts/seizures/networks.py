"""Select the edges and modules of each segment and of the average over seizures."""

import xarray as xr

from dynconn.pipeline.job import Job
from dynconn.studies.seizures.averages import select_networks

with Job() as job:
    fits = xr.concat([job.load(path) for path in job.input.fits], "start")
    networks = select_networks(job.load(job.input.signals), fits, seed=job.seed, **job.settings)
    job.save(networks, job.output[0])

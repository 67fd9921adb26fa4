"""Read a field, remove its cycle and trend, and whiten it."""

from dynconn.fields.seasons import anomalies
from dynconn.fields.whiten import whiten
from dynconn.io.fields import read_field
from dynconn.pipeline.job import Job
from dynconn.studies.fields.placement import placement

with Job() as job:
    settings, paths = job.settings, job.params.paths
    field = read_field(
        paths["path"], variable=settings["variable"], mask=paths["mask"], select=settings["select"]
    )
    if settings["anomalies"] or settings["detrend"]:
        field = anomalies(field, settings["anomalies"], detrend=settings["detrend"])
    model = {key: settings[key] for key in job.params.model_keys}
    job.save(field, job.output.field)
    job.save(whiten(field, **model, **placement(paths)), job.output.innovations)

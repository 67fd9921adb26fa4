"""Find a field's coherent areas and the links between them."""

from dynconn.fields.area_links import search_areas
from dynconn.io.store import write_table
from dynconn.pipeline.job import Job
from dynconn.studies.fields.placement import placement

with Job() as job:
    field = job.load(job.input.field)
    areas, links = search_areas(field, **job.settings, **placement(job.params.paths))
    write_table(links, job.output.links)
    job.save(areas, job.output.areas)

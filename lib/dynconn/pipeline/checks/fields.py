"""What can be known to be wrong with a field from its header."""

import xarray as xr

from dynconn.core.errors import suggest
from dynconn.fields.seasons import seasonal_basis
from dynconn.fields.sites import space_dims, with_positions
from dynconn.io.fields import open_field
from dynconn.io.tables import read_positions
from dynconn.pipeline.checks.survey import Survey
from dynconn.pipeline.settings.fields import FieldSettings
from dynconn.studies.fields.placement import read_neighbours


def check(dataset: FieldSettings, survey: Survey) -> None:
    """Report unreadable tables, and settings that the field's axes rule out."""
    parts = [survey.locate(name) for name in dataset.parts()]
    mask, positions, neighbours = (
        survey.locate(name) if name else None
        for name in (dataset.mask, dataset.positions, dataset.neighbours)
    )
    if neighbours:
        with survey.catching():
            read_neighbours(neighbours)
    if not all(parts):
        return
    paths = list(filter(None, parts))
    field = open_field(paths, variable=dataset.variable, mask=mask, select=dataset.select)
    survey.megabytes = field.size * 8 / 1e6
    with survey.catching():
        seasonal_basis(field, dataset.anomalies)
    if dataset.max_lag > len(field) // 4:
        survey.problem(
            f"{field.source}: `max_lag` is {dataset.max_lag}, but {len(field)} times allow at most "
            f"{len(field) // 4}. Lower it."
        )
    if positions:
        field = with_positions(field, read_positions(positions))
    _check_names(field, dataset, survey)


def _check_names(field: xr.DataArray, dataset: FieldSettings, survey: Survey) -> None:
    places = [str(name) for name, each in field.coords.items() if set(each.dims) - {"time"}]
    for key, known in (("periodic", space_dims(field)), ("site", places)):
        for name in getattr(dataset, key):
            if name not in known:
                survey.problem(
                    f"{field.source}: `{key}` names {name!r}, which is not one of "
                    f"{', '.join(known)}.{suggest(name, known)}"
                )

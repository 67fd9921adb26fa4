"""What can be known to be wrong with a field from its header."""

from pathlib import Path

from dynconn.data.files import reading, suffix_of
from dynconn.data.formats import netcdf
from dynconn.data.grids import time_dimension
from dynconn.data.tables import read_positions
from dynconn.errors import suggest
from dynconn.pipeline.checks.survey import Survey
from dynconn.pipeline.field_tables import read_neighbours
from dynconn.pipeline.settings.fields import FieldSettings


def check(dataset: FieldSettings, survey: Survey) -> None:
    """Report unreadable tables, and settings that a netCDF file's axes rule out."""
    for name, read in ((dataset.positions, read_positions), (dataset.neighbours, read_neighbours)):
        if name and (table := survey.locate(name)):
            with survey.catching():
                read(table)
    path = survey.locate(dataset.path)
    if path and suffix_of(path) in netcdf.SUFFIXES:
        _check_axes(path, dataset, survey)


def _check_axes(path: Path, dataset: FieldSettings, survey: Survey) -> None:
    with reading(path, "netCDF"):
        group, variable = netcdf.locate(path, dataset.variable, 2)
        with netcdf.open_raw(path, group) as file:
            array = file[variable]
            time = time_dimension(array) or array.dims[0]
            along_time = [each for each in array.coords.values() if each.dims == (time,)]
            dated = any(" since " in str(each.attrs.get("units")) for each in along_time)
    axes = [str(dim) for dim in array.dims]
    space = [dim for dim in axes if dim != time]
    places = [*space, *map(str, array.coords), *("xyz" if dataset.positions else "")]
    for key, known in (("select", axes), ("periodic", space), ("site", places)):
        for name in getattr(dataset, key):
            if name not in known:
                survey.problem(
                    f"{path.name}: `{key}` names {name!r}, but the axes of {variable!r} are "
                    f"{', '.join(axes)}.{suggest(name, known)}"
                )
    if isinstance(dataset.anomalies, str) and not dated:
        survey.problem(
            f"{path.name}: {dataset.anomalies} anomalies need dates, but the time axis has none. "
            "Give `anomalies` the period in samples, such as 12."
        )
    longest = array.sizes[time] // 4
    if dataset.max_lag > longest:
        survey.problem(
            f"{path.name}: `max_lag` is {dataset.max_lag}, but {array.sizes[time]} times allow "
            f"at most {longest}. Lower it."
        )

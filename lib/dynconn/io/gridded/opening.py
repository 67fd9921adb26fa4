"""One file of a field, in any format, as a labelled array; and the files inside an archive."""

import gzip
import shutil
import tempfile
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import reduce
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from dynconn.core.errors import InputError
from dynconn.core.memory import require_memory
from dynconn.core.notes import note, warn
from dynconn.data.channels import listing
from dynconn.data.containers import as_numbers
from dynconn.io.files import natural_order, reading, suffix_of
from dynconn.io.formats import cf, netcdf, nifti, variables
from dynconn.io.gridded.selection import outside_box, selected

Groups = dict[str, xr.Dataset]

GRIB_SUFFIXES = (".grib", ".grib1", ".grib2", ".grb", ".grb1", ".grb2")
_SUFFIXES = {"NIfTI": nifti.SUFFIXES, "an array": variables.ARRAY_SUFFIXES}
_SIGNATURES = {"netCDF": (b"CDF", b"\x89HDF"), "GRIB": (b"GRIB",)}
_SIGNATURES |= {"an archive": (b"PK\x03\x04", b"\x1f\x8b")}
_ZARR_MARKS = ("zarr.json", ".zgroup", ".zmetadata")


def field_format(path: Path) -> str | None:
    """The format of a file, by its first bytes where they tell, since downloads are misnamed."""
    if path.is_dir():
        return "Zarr" if any((path / name).exists() for name in _ZARR_MARKS) else None
    with path.open("rb") as stream:
        head = stream.read(4)
    found = [name for name, suffixes in _SUFFIXES.items() if suffix_of(path) in suffixes]
    found += [name for name, signatures in _SIGNATURES.items() if head.startswith(signatures)]
    found += ["netCDF"] * (suffix_of(path) in netcdf.SUFFIXES)
    found += ["GRIB"] * (suffix_of(path) in GRIB_SUFFIXES)
    return next(iter(found), None)


def unpacked(path: Path, cleanup: ExitStack) -> list[Path]:
    """`path`, or the fields in it if it is a zip or gzip archive. They last until `cleanup`."""
    if field_format(path) != "an archive":
        return [path]
    folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory()))
    with reading(path, "an archive"), path.open("rb") as stream:
        if stream.read(2) == b"PK":
            zipfile.ZipFile(stream).extractall(folder := folder / path.name)
        else:
            with gzip.open(path) as packed, (folder / path.stem).open("wb") as plain:
                shutil.copyfileobj(packed, plain)
    if not (inside := _fields_in(folder)):
        raise InputError(f"{path.name}: it is an archive without a field that can be read.")
    note(f"{path.name}: it is an archive; {listing(x.name for x in inside)} in it are read.")
    return inside


def _fields_in(path: Path) -> list[Path]:
    if path.name.startswith((".", "__MACOSX")) or (kind := field_format(path)) == "an archive":
        return []
    if kind or not path.is_dir():
        return [path] if kind else []
    return [file for each in sorted(path.iterdir(), key=natural_order) for file in _fields_in(each)]


def read_array(
    path: Path, variable: str | None, select: Mapping[str, Any], load: bool, min_ndim: int = 2
) -> xr.DataArray:
    """The selected part of a file's array, with its axes as stored. A mask has `min_ndim` 1."""
    if (kind := field_format(path)) is None:
        raise InputError(
            f"{path.name}: a field is read from netCDF, GRIB, Zarr, NIfTI, .npy, .npz or .mat. "
            "Convert it, or for the files of a folder give a pattern such as folder/*.nc."
        )
    with reading(path, kind):
        if kind not in _SUFFIXES:
            return _cf_array(path, kind, variable, select, load, min_ndim)
        if kind == "NIfTI":
            array = nifti.read_nifti(path, load)
        else:
            array = _bare_array(path, variable, load, min_ndim)
        return selected(array.assign_attrs(source=path.name), select)


def _cf_array(
    path: Path, kind: str, variable: str | None, select: Mapping[str, Any], load: bool, ndim: int
) -> xr.DataArray:
    with {"netCDF": netcdf.open_groups, "GRIB": _grib, "Zarr": _zarr}[kind](path) as groups:
        group, name = netcdf.choose(groups, path, variable, ndim)
        dataset = groups[group]
        array = cf.with_decoded_axes(dataset[name].assign_attrs(source=path.name), dataset)
        array = selected(array, select)
        remedy = "Read a region or one level with `select`, or regrid it."
        require_memory(24 * array.size, f"{path.name}: {name!r}", remedy)
        array = cf.loaded(array, load)
        if (outside := outside_box(array, select)) is not None and load:
            array = array.where(~outside)
        return cf.ungathered(_one_experiment(array), dataset)


def _one_experiment(array: xr.DataArray) -> xr.DataArray:
    """ERA5's latest months are preliminary, and lie on another `expver`, missing in the first."""
    if array.sizes.get("expver", 1) == 1:
        return array
    note(f"{array.source}: where the first `expver` is missing, the next one fills in.")
    experiments = (array.isel(expver=i, drop=True) for i in np.argsort(array["expver"].values))
    return reduce(xr.DataArray.fillna, experiments)


def _require(package: str, extra: str, path: Path) -> None:
    if find_spec(package) is None:
        raise InputError(f"{path.name}: it needs {package}. Run `pip install 'dynconn[{extra}]'`.")


@contextmanager
def _grib(path: Path) -> Iterator[Groups]:
    """A GRIB file's messages, grouped by the axes that they share. No index is left beside it."""
    _require("cfgrib", "grib", path)
    import cfgrib

    with tempfile.TemporaryDirectory() as folder:
        options = {"indexpath": f"{folder}/{{short_hash}}.idx", "errors": "raise"}
        with warnings.catch_warnings(action="ignore", category=FutureWarning):  # cfgrib's own
            datasets = cfgrib.open_datasets(str(path), backend_kwargs=options, **netcdf.RAW)
        names = [f"/{number}" for number in range(len(datasets))] if datasets[1:] else ["/"]
        yield dict(zip(names, datasets, strict=False))


@contextmanager
def _zarr(path: Path) -> Iterator[Groups]:
    _require("zarr", "zarr", path)
    groups = xr.open_groups(path, engine="zarr", consolidated=False, **netcdf.RAW)
    yield {name: netcdf.with_positions(dataset) for name, dataset in groups.items()}


def _bare_array(path: Path, variable: str | None, load: bool, min_ndim: int) -> xr.DataArray:
    """An array without names for its axes. Time is the first, unless the last is far longer."""
    found = variables.read_variables(path)
    grids = {name: value for name, value in found.items() if getattr(value, "ndim", 0) > 1}
    name = variables.choose_variable(found if variable else grids or found, variable, path)
    shape = found[name].shape
    values = as_numbers(found[name], path.name) if load else np.broadcast_to(np.nan, shape)
    if min_ndim == 1:
        return xr.DataArray(values)
    if not 2 <= len(shape) <= 4:
        raise InputError(f"{path.name}: a field is (time, *space), not of shape {shape}.")
    space, last = list("zyx"[4 - len(shape) :]), len(shape) > 2 and shape[-1] > 2 * max(shape[:-1])
    if shape[-1] > shape[0] or suffix_of(path) == ".mat":
        (warn if last else note)(
            f"{path.name}: {name!r} has shape {shape}, and its {'last' if last else 'first'} axis "
            "is taken as time. If that is wrong, save it as netCDF with named axes."
        )
    return xr.DataArray(values, dims=[*space, "time"] if last else ["time", *space])

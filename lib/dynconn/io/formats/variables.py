"""The named variables of a MATLAB, NumPy or R file, and which of them is meant.

Nothing is unpickled or evaluated. Nested variables get dotted names, such as "data.trial".
"""

import math
import warnings
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import IO, Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from dynconn.core.arrays import Array
from dynconn.core.errors import InputError, suggest
from dynconn.core.memory import require_memory
from dynconn.core.notes import note
from dynconn.data.channels import listing
from dynconn.data.clock import names_time
from dynconn.io.files import reading, suffix_of
from dynconn.io.formats.lazy import LazyArray, in_file, in_hdf5, open_hdf5

Choice = TypeVar("Choice")
Variables = dict[str, Any]
"""Each value is an array of numbers (perhaps lazy), a list of such arrays, or a list of text."""

SUFFIXES = (".mat", ".npy", ".npz", ".rda", ".rdata", ".rds", ".h5", ".hdf5")
ARRAY_SUFFIXES = (".npy", ".npz", ".mat")
_SMALL = 10_000
_DEEPEST = 4


class WhichVariableError(InputError):
    """A file holds several variables that could be the data."""

    def __init__(self, path: Path, problem: str, shapes: Mapping[str, object]) -> None:
        self.candidates = list(shapes)
        self.listing = listing((f"{name} {shape}" for name, shape in shapes.items()), 20)
        super().__init__(f"{path.name}: {problem} Choose one with `variable`: {self.listing}.")


def the_one(
    fitting: Sequence[Choice], wanted: str | None, noun: str, listed: Mapping[str, Any], path: Path
) -> Choice:
    """The only stream, series or variable that fits `wanted`. The error offers those `listed`."""
    if len(fitting) == 1:
        return fitting[0]
    several = f"it holds several {noun.removesuffix('s')}s."
    names = [*listed, *(name.split("/")[-1] for name in listed)]
    absent = f"there is no {noun} {wanted!r}.{suggest(wanted, names)}"
    raise WhichVariableError(path, several if fitting else absent, listed)


def read_variables(path: Path) -> Variables:
    """Every variable of a file. Large arrays stay on disk where the format allows."""
    suffix = suffix_of(path)
    if suffix == ".npy":
        with path.open("rb") as stream:
            array = _npy(stream, path, 0, path.stat().st_size)
        if array is None:
            raise InputError(
                f"{path.name}: it holds Python objects, and dynconn never unpickles a file. Save "
                "the numbers alone, with numpy.save(path, numpy.asarray(values, float))."
            )
        tree = {path.stem: array}
    elif suffix == ".npz":
        tree = _npz(path)
    elif suffix in (".rda", ".rdata", ".rds"):
        tree = _r(path)
    else:
        tree = _matlab(path)
    return dict(_flattened(tree, ""))


def is_numeric(value: Any) -> bool:
    """Whether a variable is one array of real numbers."""
    return isinstance(value, np.ndarray | LazyArray) and value.dtype.kind in "biuf"


def choose_variable(variables: Variables, wanted: str | None, path: Path) -> str:
    """The name of the variable that holds the data: `wanted`, or else the only one that can."""
    if wanted is not None and is_numeric(variables.get(wanted)):
        return wanted
    shapes = _candidates(variables)
    if not shapes:
        raise InputError(
            f"{path.name}: it holds no array of real numbers ({listing(variables) or 'nothing'} "
            "could be read). Save the data as a plain matrix."
        )
    prefix = f"{wanted}." * (wanted is not None)
    if not (inside := {name: shapes[name] for name in shapes if name.startswith(prefix)}):
        problem = f"there is no array of numbers {wanted!r}.{suggest(wanted, shapes)}"
        raise WhichVariableError(path, problem, shapes)
    signal, *others = [name for name in inside if not names_time(name.split(".")[-1])] or inside
    if others:
        raise WhichVariableError(path, "it holds several arrays.", inside)
    return signal


def _candidates(variables: Variables) -> dict[str, tuple[int, ...]]:
    """The shapes of the arrays of numbers. Single numbers count only if there is nothing else."""
    arrays = {name: value.shape for name, value in variables.items() if is_numeric(value)}
    return {name: shape for name, shape in arrays.items() if math.prod(shape) > 1} or arrays


def only_matrix(path: Path) -> Array:
    """The one array in a file."""
    with reading(path, "an array"):
        variables = read_variables(path)
        return np.atleast_1d(np.asarray(variables[choose_variable(variables, None, path)], float))


def _flattened(tree: Mapping[Any, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, stored in tree.items():
        name, value = f"{prefix}{key}", _plain(stored)
        if isinstance(value, Mapping):
            if key != "cfg" and prefix.count(".") < _DEEPEST:  # FieldTrip's history is endless.
                yield from _flattened(value, f"{name}.")
        elif isinstance(value, np.ndarray | LazyArray | list) and not name.startswith("__"):
            yield name, value


def _plain(value: Any) -> Any:
    """Text as a list, a number as an array, and an array of structures as a structure of lists."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "OUS":
        value = [x.decode(errors="replace") if isinstance(x, bytes) else x for x in value.flat]
    if isinstance(value, list) and value and all(isinstance(x, Mapping) for x in value):
        return {field: [each.get(field) for each in value] for field in value[0]}
    value = [value] if isinstance(value, str) else value
    return np.asarray(value) if isinstance(value, int | float | np.number) else value


def _npy(stream: IO[bytes], path: Path, offset: int | None, size: int) -> Any:
    """The array in a .npy stream, lazy if it lies uncompressed at `offset` bytes into `path`."""
    old = np.lib.format.read_magic(stream) == (1, 0)
    header = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
    shape, fortran, dtype = header(stream)
    if dtype.hasobject:
        return None
    if stream.tell() + math.prod(shape) * dtype.itemsize > size:
        raise EOFError(f"it is too short for the array of shape {shape} that it announces")
    if offset is None or math.prod(shape) < _SMALL or dtype.kind not in "biuf":
        require_memory(size, f"{path.name}: unpacking it", "Save it with numpy.save instead.")
        stream.seek(0)
        array = np.lib.format.read_array(stream, allow_pickle=False)
        return _named_columns(pd.DataFrame(array)) if dtype.names else array
    lazy = in_file(path, dtype, shape[::-1] if fortran else shape, offset + stream.tell())
    return lazy.T if fortran else lazy


def _npz(path: Path) -> dict[str, Any]:
    tree = {}
    with zipfile.ZipFile(path) as archive, path.open("rb") as raw:
        for member in archive.infolist():
            raw.seek(member.header_offset + 26)  # The lengths of a member's name and extra field.
            offset = member.header_offset + 30 + sum(np.frombuffer(raw.read(4), "<u2").tolist())
            stored = member.compress_type == zipfile.ZIP_STORED
            if member.filename.endswith(".npy"):
                with archive.open(member) as stream:
                    array = _npy(stream, path, offset if stored else None, member.file_size)
                name = member.filename.removesuffix(".npy")
                if array is None:
                    note(f"{path.name}: {name!r} holds Python objects, which are never unpickled.")
                tree[name] = array
    return tree


def _matlab(path: Path) -> dict[str, Any]:
    import h5py

    if h5py.is_hdf5(path):
        with open_hdf5(path) as file:
            return dict(_hdf5(file, path, 0))
    from scipy.io import loadmat

    require_memory(path.stat().st_size, f"{path.name}: loading it", "Save it with -v7.3.")
    with path.open("rb") as stream:
        return dict(loadmat(stream, simplify_cells=True))


def _hdf5(node: Any, path: Path, depth: int) -> Any:
    """A node of a v7.3 file as `scipy.io.loadmat` would give it."""
    if depth > _DEEPEST + 1 or {"MATLAB_sparse", "MATLAB_object_decode"} & set(node.attrs):
        return None
    if hasattr(node, "keys"):
        names = [name for name in node if not name.startswith("#") and name != "cfg"]
        return {name: _hdf5(node[name], path, depth + 1) for name in names}
    if "ref" in (node.dtype.metadata or ()):
        return [_hdf5(node.file[each], path, depth + 1) for each in node[()].flat]
    return "" if node.attrs.get("MATLAB_empty") else _hdf5_array(node, path)


def _hdf5_array(node: Any, path: Path) -> Any:
    """Text or numbers. MATLAB, which marks its arrays with a class, reverses their axes."""
    if (kind := node.attrs.get("MATLAB_class")) in ("char", b"char"):
        rows = ["".join(map(chr, row)).rstrip() for row in np.atleast_2d(node[()].T)]
        return rows[0] if len(rows) == 1 else rows
    if node.size < _SMALL or node.dtype.kind not in "biuf":
        return np.asarray(node[()]).T.squeeze() if kind else np.asarray(node[()])
    return in_hdf5(path, node).T if kind else in_hdf5(path, node)


def _r(path: Path) -> dict[str, Any]:
    import rdata

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # rdata warns of every class that it has no rule for.
        parsed = rdata.parser.parse_file(path, extension=suffix_of(path))
        content = rdata.conversion.convert(parsed)
    return dict(_from_r({path.stem: content} if suffix_of(path) == ".rds" else content))


def _from_r(value: Any) -> Any:
    """An R value as plain variables. A matrix's row and column names become labels and times."""
    if isinstance(value, SimpleNamespace):
        value = {key: each for key, each in vars(value).items() if isinstance(each, xr.DataArray)}
        return _from_r(next(iter(value.values())) if len(value) == 1 else value)
    if isinstance(value, Mapping):
        return {str(key): _from_r(each) for key, each in value.items()}
    if isinstance(value, pd.DataFrame):
        return _named_columns(value)
    if isinstance(value, np.ma.MaskedArray) and value.dtype.kind in "biuf":
        return np.ma.filled(value.astype(float), np.nan)
    if not isinstance(value, xr.DataArray):
        return value
    parts = {"data": value.values}
    for names in value.coords.values():
        times = pd.to_numeric(names.values, errors="coerce")
        if names.size == max(value.shape) and np.isfinite(times).all():
            parts["time"] = times
        elif names.size == min(value.shape):
            parts["labels"] = names.values
    return parts


def _named_columns(frame: pd.DataFrame) -> dict[str, Any]:
    """A column that often falls is a signal, even if it is called T."""
    frame, times = frame.select_dtypes("number"), {}
    for name in list(filter(names_time, frame)):
        if np.sum(np.diff(frame[name].to_numpy(float)) < 0) <= 0.2 * len(frame):
            times[str(name)] = frame.pop(name).to_numpy(float)
    return {"data": frame.to_numpy(float, na_value=np.nan), "labels": list(map(str, frame))} | times

"""Results on disk: netCDF with a format version, and tables that are safe in a spreadsheet."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

import dynconn
from dynconn.core.atomic import atomic
from dynconn.core.errors import InputError

FORMAT_VERSION = 1

# A spreadsheet runs a cell that starts with one of = + - @ as a formula.
_FORMULA = re.compile(r"^(?='*[=+\-@])(?![-+]?[\d.]+(e[-+]?\d+)?$)")
_ESCAPED_FORMULA = re.compile(r"^'(?='*[=+\-@])")
_NUMBER = r"|-?(0|[1-9]\d*)(\.\d+)?(e[-+]\d+)?|-?inf"


def save(result: xr.Dataset | xr.DataArray, path: str | Path) -> None:
    """Write a result as netCDF, with the versions of the format and of dynconn."""
    stamp = {"format_version": FORMAT_VERSION, "dynconn_version": dynconn.__version__}
    if isinstance(result, xr.DataArray):
        name = str(result.name or "data")
        result = result.to_dataset(name=name).assign_attrs(result.attrs, data_array=name)
    else:
        result = result.copy()
        result.attrs.pop("data_array", None)
    with atomic(path) as partial:
        result.drop_encoding().assign_attrs(stamp).to_netcdf(partial, engine="netcdf4")


def load(path: str | Path) -> Any:
    """Read a stored result into memory: the Dataset or the DataArray that was saved."""
    try:
        result = xr.load_dataset(path, engine="netcdf4", decode_timedelta=False)
    except OSError as error:
        raise InputError(f"{path}: cannot be read as a result ({error.strerror}).") from error
    if result.attrs.get("format_version", 0) > FORMAT_VERSION:
        raise InputError(
            f"{path}: written by dynconn {result.attrs['dynconn_version']} in a newer format "
            f"than dynconn {dynconn.__version__} reads. Upgrade dynconn."
        )
    name = result.attrs.pop("data_array", None)
    return result if name is None else result[name].assign_attrs(result.attrs)


def write_table(table: pd.DataFrame, path: str | Path) -> None:
    """Write a table as TSV. Text that a spreadsheet would run gets a leading apostrophe."""

    def escape(cell: object) -> object:
        return _FORMULA.sub("'", cell) if isinstance(cell, str) else cell

    safe = table.rename(columns=escape)
    for column in safe.select_dtypes(exclude=["number", "bool", "datetime"]):
        safe[column] = safe[column].astype(object).map(escape)
    with atomic(path) as partial:
        safe.to_csv(partial, sep="\t", index=False, float_format="%.10g", lineterminator="\n")


def load_table(path: str | Path, text: Collection[str] = ()) -> pd.DataFrame:
    """Read a table that `write_table` wrote, keeping names such as `007` and `N/A` as they are.

    A column of plain numbers is numeric unless it is named in `text`.
    """
    table = pd.read_csv(path, sep="\t", dtype=str, keep_default_na=False)
    table = table.rename(columns=lambda name: _ESCAPED_FORMULA.sub("", name))
    for name, cells in table.items():
        plain = name not in text
        if plain and cells.str.fullmatch(_NUMBER).all():
            whole = cells.str.fullmatch(r"-?\d+").all()  # pandas 2 parses other numbers inexactly
            table[name] = pd.to_numeric(cells) if whole else cells.replace("", "nan").astype(float)
        elif plain and cells.isin(["True", "False"]).all():
            table[name] = cells == "True"
        else:
            table[name] = cells.str.replace(_ESCAPED_FORMULA, "", regex=True)
    return table

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from dynconn import InputError
from dynconn.core.atomic import atomic
from dynconn.core.notes import carry, record, recorded
from dynconn.io.store import FORMAT_VERSION, load, load_table, save, write_table

NAMES = ["007", "N/A", "=SUM(A1)", "-", "'=x", "@a", "+b", "a+b", "<b>x</b>", "début", 'a"\tb']


def test_a_result_comes_back_with_its_names_notes_and_warnings(tmp_path):
    source = xr.DataArray(np.arange(len(NAMES)), {"channel": NAMES}, name="strength")
    record(source, "notes", ["dropped A"])
    record(source, "warnings", ["not converged"])
    result = (source > 2).to_dataset(name="selected")
    carry(result, source, source)
    for stored in (source, result):
        save(stored, tmp_path / "a.nc")
        again = load(tmp_path / "a.nc")
        xr.testing.assert_equal(again, stored)
        assert recorded(again, "notes") == ["dropped A"]
        assert recorded(again, "warnings") == ["not converged"]
        assert again.attrs["format_version"] == FORMAT_VERSION


def test_a_newer_format_is_refused(tmp_path):
    attrs = {"format_version": FORMAT_VERSION + 1, "dynconn_version": "9"}
    xr.Dataset(attrs=attrs).to_netcdf(tmp_path / "a.nc")
    with pytest.raises(InputError, match="Upgrade"):
        load(tmp_path / "a.nc")


def test_names_in_a_table_stay_text_and_no_cell_is_a_formula(tmp_path):
    values = np.r_[np.nan, -np.geomspace(1e-20, 1e20, len(NAMES) - 1)]
    table = pd.DataFrame({"name": NAMES, "code": "007", "value": values, "kept": values < -1})
    write_table(table, tmp_path / "a.tsv")
    lines = (tmp_path / "a.tsv").read_text(encoding="utf-8").splitlines()
    assert not [line for line in lines if line.startswith(tuple("=+-@"))]
    pd.testing.assert_frame_equal(load_table(tmp_path / "a.tsv"), table)


def test_an_interrupted_write_leaves_the_old_file(tmp_path):
    (tmp_path / "a").write_text("whole")
    with pytest.raises(KeyboardInterrupt), atomic(tmp_path / "a") as partial:
        partial.write_text("ha")
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["whole"]

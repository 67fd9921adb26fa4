import pytest
import xarray as xr

from dynconn.core.errors import DynconnWarning
from dynconn.core.notes import warn


def test_a_warning_points_at_the_first_line_outside_the_library():
    with pytest.warns(DynconnWarning, match="doubt") as caught:
        warn("doubt")
    assert caught[0].filename == __file__


def test_a_snakefile_may_warn_although_it_has_no_module_name():
    result = xr.Dataset()
    exec("warn('doubt', result)", {"__name__": None, "warn": warn, "result": result})
    assert result.attrs["warnings"] == "doubt"

import numpy as np
import pytest
import xarray as xr

import dynconn as dc
from dynconn.core.errors import DynconnWarning
from dynconn.core.notes import collecting, note, noted, quietly, recorded, warn


def test_a_warning_points_at_the_first_line_outside_the_library():
    with pytest.warns(DynconnWarning, match="doubt") as caught:
        warn("doubt")
    assert caught[0].filename == __file__


def test_a_snakefile_may_warn_although_it_has_no_module_name():
    with collecting() as said:
        exec("warn('doubt')", {"__name__": None, "warn": warn})
    assert said.attrs["warnings"] == "doubt"


@noted
def step(text, *inputs):
    note(text)
    return xr.Dataset()


def test_a_result_holds_its_inputs_notes_and_its_own_but_no_others():
    first, second, _ = step("a"), step("b"), step("unrelated")
    assert recorded(step("c", [first, second], first), "notes") == ["a", "b", "c"]
    assert recorded(first, "notes") == ["a"]


def test_what_is_said_quietly_stays_on_its_own_result(caplog):
    with collecting() as said, quietly():
        result = step("a")
    assert (said.attrs, caplog.messages, result.attrs) == ({}, [], {"notes": "a"})


def test_a_failed_call_leaves_nothing_listening():
    with pytest.raises(dc.InputError):
        dc.as_recording("a path")
    with collecting() as outer:
        pass
    note("later")
    assert outer.attrs == {}


def test_all_that_is_logged_from_file_to_network_is_on_the_network(tmp_path, caplog):
    noise = np.random.default_rng(0).normal(size=(400, 5)).round(4) * [1, 1, 1, 1, 0]
    rows = "\n".join(",".join(map(str, row)) for row in noise)
    (tmp_path / "a.csv").write_text(f"G1,G2,G3,Schläfe,G9\n{rows}", encoding="cp1252")
    raw = dc.open_recording(tmp_path / "a.csv", sfreq=100).read()
    network = dc.fit_network(dc.preprocess(raw, reference="bipolar"), sweeps=40, chains=1)
    assert len(caplog.messages) >= 4  # encoding, flat channel, rate, lone contact
    assert set(caplog.messages) == set(recorded(network, "notes"))

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from dynconn.io.store import load, load_table


def write_stations(folder):
    """Thirty stations along a line with a seasonal cycle; 004 leads 025 by two months."""
    values = np.random.default_rng(0).standard_normal((240, 30))
    values[2:, 25] += values[:-2, 4]
    values += 5 * np.sin(2 * np.pi * np.arange(240) / 12)[:, None]
    names = [f"{number:03}" for number in range(30)]
    coords = {"time": pd.date_range("1990", periods=240, freq="MS"), "station": names}
    xr.DataArray(values, coords, list(coords), "rain").T.to_netcdf(folder / "rain.nc")
    pd.DataFrame({"site": names[:-1], "neighbour": names[1:]}).to_csv(
        folder / "pairs.csv", index=False
    )


def test_a_planted_link_reaches_the_table_and_the_report(run_workflow, tmp_path):
    write_stations(tmp_path)
    entry = {"path": "rain.nc", "neighbours": "pairs.csv", "anomalies": "monthly"}
    config = {"fields": {"rain": entry | {"max_lag": 3, "fdr": 0.001, "refit": True}}}
    run_workflow(tmp_path, config, "results/fields/rain/section.json")
    folder = tmp_path / "results/fields/rain"
    links = load_table(folder / "links.tsv")
    assert links[["source_station", "target_station", "lag"]].values.tolist() == [["004", "025", 2]]
    assert abs(load(folder / "refit.nc")["link_coefficient"].item() - 1) < 0.2
    section = json.loads((folder / "section.json").read_text())
    (sites,) = section["parts"]
    assert section["findings"][0].startswith("The field has no coherent areas")
    assert "from station 004 to station 025, which follows by 2 months" in sites["findings"][1]
    assert (len(sites["pictures"]), sites["warnings"], section["warnings"]) == (3, [], [])


@pytest.mark.slow
def test_linked_areas_lead_the_report_of_a_field_in_several_files(run_workflow, tmp_path):
    """Two boxes share a signal, which also defeats the whitening of single sites."""
    rng = np.random.default_rng(0)
    values, source = rng.standard_normal((240, 8, 24)), 3 * rng.standard_normal((243, 1, 1))
    values[:, :, :6] += source[3:]
    values[:, :, 18:] -= source[:-3]
    months = pd.date_range("1990", periods=240, freq="MS")
    coords = {"time": months, "lat": np.arange(8.0), "lon": np.arange(24.0)}
    field = xr.DataArray(values, coords, list(coords), "sst")
    for number in range(3):
        field[80 * number :][:80].to_netcdf(tmp_path / f"{'ab'[number > 0]}.{number}.nc")
    config = {"fields": {"sst": {"path": ["a.0.nc", "b.*.nc"], "max_lag": 3, "fdr": 0.01}}}
    run_workflow(tmp_path, config, "results/fields/sst/section.json")
    folder = tmp_path / "results/fields/sst"
    (link,) = load_table(folder / "area_links.tsv").itertuples()
    assert (link.source_lon < 6, link.target_lon >= 18, link.lag) == (True, True, 3)
    assert load(folder / "areas.nc")["series"].shape[0] == 240
    section = json.loads((folder / "section.json").read_text())
    assert "by 3 months, with the opposite sign" in section["findings"][0]
    (sites,) = section["parts"]
    assert "only a ranking" in sites["findings"][0]
    assert "significant" not in " ".join(sites["findings"])
    assert (len(section["pictures"]), section["warnings"], bool(sites["warnings"])) == (2, [], True)


def test_mistakes_are_reported_together_before_any_job(run_workflow, tmp_path):
    write_stations(tmp_path)
    (tmp_path / "bare.csv").write_text("a,b\n1,2\n")
    fields = {
        "one": {"path": "rain.nc", "periodic": "staton", "max_lag": 99},
        "two": {"path": "rain.nc", "variable": "snow", "neighbours": "bare.csv"},
    }
    said = run_workflow(tmp_path, {"fields": fields}, check=False).stdout
    for part in ("`periodic` names 'staton'", "at most 60", "snow", "needs the header"):
        assert part in said
    assert not (tmp_path / "results").exists()

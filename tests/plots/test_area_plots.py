import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from dynconn.fields.area_links import search_areas
from dynconn.fields.sites import describe_lag
from dynconn.plots.areas import area_map, link_series
from dynconn.plots.coasts import draw_coasts
from dynconn.plots.style import save_figure

ROW, COLUMN = np.indices((6, 10))
MONTHS = xr.date_range("2000", periods=200, freq="MS", calendar="360_day", use_cftime=True)
KINDS = {
    "chain": ((60,), ["x"], {}),
    "volume": ((2, 3, 10), ["z", "y", "x"], {}),
    "globe": ((6, 10), ["lat", "lon"], {"lat": 10 * ROW[:, 0], "lon": 36 * COLUMN[0]}),
    "curvilinear": (
        (6, 10),
        ["j", "i"],
        {"lat": (("j", "i"), 5.0 * ROW + COLUMN), "lon": (("j", "i"), 5.0 * COLUMN - ROW)},
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_link_is_drawn_with_its_lag_and_its_two_series(kind, tmp_path):
    shape, dims, coords = KINDS[kind]
    rng = np.random.default_rng(0)
    values, source = 0.3 * rng.standard_normal((200, 60)), rng.standard_normal((202, 1))
    values[:, 1:4] += source[2:]
    values[:, 56:59] -= source[:-2]
    field = xr.DataArray(values.reshape(200, *shape), coords | {"time": MONTHS}, ["time", *dims])
    areas, links = search_areas(field, max_lag=2)
    drawn, series = area_map(areas, links), link_series(areas, links)
    save_figure(drawn, tmp_path / "areas.png")
    assert [text.get_text() for text in drawn.axes[0].texts] == ["1: 2 mo"]
    first, second = (line.get_ydata()[:-2] for line in series.axes[0].lines)
    assert np.corrcoef(first, second)[0, 1] > 0.9  # so it is both moved back and inverted


def test_a_field_without_areas_is_drawn_as_such():
    areas, links = search_areas(np.random.default_rng(0).standard_normal((50, 5, 5)))
    assert area_map(areas, links).axes[0].get_title("left") == "No coherent areas"
    assert not link_series(areas, links).axes[0].lines


def test_land_lies_where_it_does_in_any_range_of_longitudes():
    axes = Figure().add_subplot(xlim=(100, 330), ylim=(-60, 60))
    draw_coasts(axes)
    (land,) = (each for each in axes.collections if isinstance(each, PolyCollection))
    places = {(134, -24): True, (300, -10): True, (200, 0): False, (320, 30): False}
    for place, is_land in places.items():
        assert any(path.contains_point(place) for path in land.get_paths()) == is_land


@pytest.mark.parametrize(
    ("step", "words"),
    [
        ("6h", "12 hours"),
        ("5D", "10 days"),
        ("MS", "2 months"),
        ("YS", "2 years"),
        ("1s", "2 samples"),
    ],
)
def test_a_lag_is_given_in_the_calendars_unit(step, words):
    assert (
        describe_lag(xr.Dataset({"time": pd.date_range("2000", periods=30, freq=step)}), 2) == words
    )

import numpy as np
import pytest
import xarray as xr

import dynconn as dc
from dynconn.fields.links import leading_links, search_links
from dynconn.plots import fields as plots
from dynconn.plots.style import save_figure

ROW, COLUMN = np.indices((6, 10))

#: A kind of field's space: its shape, dimensions, coordinates, and the label of the x axis.
KINDS = {
    "chain": ((60,), ["x"], {}, "x"),
    "volume": ((3, 4, 5), ["z", "y", "x"], {}, "x"),
    "meridian": (
        (10, 6),
        ["lon", "lat"],
        {"lon": np.r_[0:50:10, 310:360:10], "lat": np.arange(50, -10, -10)},
        "longitude (°E)",
    ),
    "curvilinear": (
        (6, 10),
        ["j", "i"],
        {"lat": (("j", "i"), 5.0 * ROW + COLUMN), "lon": (("j", "i"), 5.0 * COLUMN - ROW)},
        "longitude (°E)",
    ),
    "electrodes": (
        (60,),
        ["channel"],
        {"channel": [f"$G{n}$" for n in range(60)]}
        | {"x": ("channel", COLUMN.ravel()), "y": ("channel", ROW.ravel())},
        "x",
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_field_is_drawn_with_its_link(kind, tmp_path):
    shape, dims, coords, label = KINDS[kind]
    values = np.random.default_rng(0).standard_normal((200, 60))
    values[1:, 44] += values[:-1, 1]
    values[:, 30] = np.nan
    field = xr.DataArray(values.reshape(200, *shape), coords, ["time", *dims])
    whitened = dc.whiten(field)
    links, diagnostics = search_links(whitened, max_lag=1, fdr=0.001)
    figure = plots.link_map(whitened, leading_links(links))
    save_figure(figure, tmp_path / "links.png")
    save_figure(plots.correlation_maps(field, whitened, 1), tmp_path / "correlation.png")
    axes = figure.axes[0]
    assert (axes.get_xlabel(), axes.get_title("left")[:13]) == (label, "1 linked pair")
    np.testing.assert_array_equal(axes.lines[0].get_xydata(), plots.Layout(field).places[[1, 44]])
    assert len(plots.whitening_checks(diagnostics).axes) == 3


def test_a_region_across_the_meridian_is_drawn_in_one_piece():
    shape, dims, coords, _ = KINDS["meridian"]
    field = xr.DataArray(np.zeros((1, *shape)), coords, ["time", *dims])
    assert list(np.unique(plots.Layout(field).places[:, 0])) == list(range(-50, 50, 10))

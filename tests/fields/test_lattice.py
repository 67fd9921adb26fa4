import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.sparse.csgraph import shortest_path

from dynconn.core.errors import InputError
from dynconn.fields import laplacian
from dynconn.fields.lattice import (
    Distances,
    field_grid_graph,
    grid_graph,
    listed_graph,
    station_graph,
)
from dynconn.fields.sites import describe_site, nearest_site, with_positions


def globe(lon, lat=(0, 10)):
    coords = {"time": [0], "lat": list(lat), "lon": list(lon)}
    return xr.DataArray(np.zeros((1, len(lat), len(lon))), coords, list(coords))


@pytest.mark.parametrize(
    ("shape", "periodic"), [((5,), []), ((5,), [0]), ((2, 4), [0, 1]), ((3, 1, 4), [1, 2])]
)
def test_grid_neighbours_are_one_step_apart(shape, periodic):
    cells = np.indices(shape).reshape(len(shape), -1)
    offsets = np.abs(cells[:, :, None] - cells[:, None])
    for axis in periodic:
        offsets[axis] = np.minimum(offsets[axis], shape[axis] - offsets[axis])
    np.testing.assert_array_equal(grid_graph(shape, periodic).toarray(), offsets.sum(0) == 1)


@pytest.mark.parametrize(
    ("lon", "wraps"),
    [
        (range(0, 360, 30), True),
        (range(165, -180, -30), True),
        (range(0, 330, 30), False),
        ([170, 175, -180, -175], False),
    ],
)
def test_only_a_global_longitude_wraps(lon, wraps):
    graph, wrapped = field_grid_graph(globe(lon), [])
    assert wrapped == ["lon"] * wraps
    assert graph[0, len(lon) - 1] == wraps
    assert all(graph[i, i + 1] for i in range(len(lon) - 1))


def test_a_region_stored_across_the_meridian_is_joined_there_and_cut_at_its_ends():
    graph, _ = field_grid_graph(globe([0, 10, 20, 330, 340, 350]), [])
    assert (graph[0, 5], graph[2, 3]) == (1, 0)


def test_an_uneven_electrode_grid_gets_the_neighbours_of_a_grid():
    positions = np.indices((6, 5)).reshape(2, -1).T + np.random.default_rng(0).normal(
        0, 0.02, (30, 2)
    )
    for unit in (1e-13, 1e6):
        assert (station_graph(positions * unit) != grid_graph((6, 5))).nnz == 0


def test_adjacency_lists_agree_in_every_form():
    chain, labels = grid_graph((3,)), ["a", "007", "c"]
    forms = [
        {"007": ["a", "c"]},
        [("a", "007"), (2, 1), ("007", "a")],
        pd.DataFrame({"site": ["a", "c"], "neighbour": ["007", "007"]}),
        chain,
        chain.toarray(),
    ]
    assert all((listed_graph(form, labels) != chain).nnz == 0 for form in forms)
    with pytest.raises(InputError, match="lacks: d"):
        listed_graph([("a", "d")], labels)


def test_steps_pass_through_masked_cells():
    graph, active = grid_graph((5, 6), [1]), np.setdiff1d(np.arange(30), [7, 8, 14])
    expected = np.minimum(shortest_path(graph)[np.ix_(active, active)], 4)
    np.testing.assert_array_equal(Distances(graph, active).steps(np.arange(27), 4), expected)


def test_cells_around_a_pole_are_close():
    field = globe(range(0, 360, 5), np.arange(2.5, 90, 5))
    graph, n_cells = field_grid_graph(field, [])[0], field.size
    distances = Distances(graph, np.arange(n_cells), field)
    equator, pole = distances.steps(np.array([0, n_cells - 72]), 12)
    assert pole[-72:].max() == 1
    assert list(equator[:5]) == [0, 1, 2, 3, 4]


def test_in_a_volume_the_steps_between_levels_add_to_those_on_the_globe():
    field = globe(range(0, 360, 5), np.arange(2.5, 90, 5)).expand_dims(depth=4, axis=1)
    distances = Distances(field_grid_graph(field, [])[0], np.arange(field.size), field)
    steps = distances.steps(np.array([17 * 72]), 12).reshape(4, 18, 72)
    assert list(steps[:, -1, 0]) == [0, 1, 2, 3]
    assert list(steps[:, -1, 36]) == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("dense", "factorised", "tolerance"), [(999, 999, 1e-9), (0, 999, 1e-9), (0, 0, 0.01)]
)
def test_log_determinant_equals_the_dense_one(monkeypatch, dense, factorised, tolerance):
    monkeypatch.setattr(laplacian, "DENSE_SITES", dense)
    monkeypatch.setattr(laplacian, "FACTORISED_SITES", factorised)
    kept = np.flatnonzero(np.random.default_rng(0).random(720) > 0.1)
    graph = grid_graph((8, 9, 10), [1])[kept][:, kept]
    filters, matrix = laplacian.Laplacian(graph), graph.toarray()
    assert filters.smallest_k == pytest.approx(np.linalg.eigvalsh(matrix).max())
    weight = 0.95 / filters.smallest_k
    expected = np.linalg.slogdet(np.eye(len(kept)) - weight * matrix)[1]
    assert filters.log_determinant(weight) == pytest.approx(expected, rel=tolerance)


def test_sites_are_found_and_named_by_their_coordinates():
    field = globe([200, 210, 220], [-5, 5])
    site = nearest_site(field, {"lat": -4, "lon": -151}, np.arange(6))
    assert (site, describe_site(field, site)) == (1, "5°S 150°W")


def test_positions_are_matched_by_name():
    field = xr.DataArray(np.zeros((1, 2)), {"channel": ["b", "a"]}, ("time", "channel"))
    table = pd.DataFrame({"x": [1.0, 2, 3], "y": 0.0}, index=["a", "b", "c"])
    assert list(with_positions(field, table)["x"]) == [2, 1]
    with pytest.raises(InputError, match="lacks the sites b"):
        with_positions(field, table.drop("b"))

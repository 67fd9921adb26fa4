import numpy as np

from dynconn.plots.seizures import ALONE, MODULE_COLORS, SMALL_MODULE, module_colors


def test_a_module_keeps_its_colour_when_another_overtakes_it_in_size():
    usual = np.array([0, 0, 0, 0, 1, 1, 1])
    before, after = (module_colors(c, usual) for c in (usual, np.array([1, 1, 2, -1, 0, 0, 0])))
    assert after == [*before[:2], ALONE, ALONE, *before[4:]]


def test_no_two_modules_share_a_colour_other_than_grey():
    colors = module_colors(np.repeat(np.arange(9), 2), usual=np.zeros(18, int))
    assert colors[::2] == [*MODULE_COLORS, SMALL_MODULE, SMALL_MODULE]

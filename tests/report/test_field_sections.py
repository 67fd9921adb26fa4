import numpy as np

import dynconn as dc
from dynconn.report.fields import site_methods

SETTINGS = {"k": None, "order": 2, "max_lag": 0, "fdr": 0.05}
NOISE = dc.as_field(np.random.default_rng(0).standard_normal((100, 12)))


def methods(whitened, **settings):
    return site_methods(whitened, dc.search_links(whitened).diagnostics, SETTINGS | settings)


def test_the_methods_name_our_model_in_a_field_selected_from_several_models():
    whitened = dc.whiten(NOISE.assign_coords(model="CESM2"), model="quadratic")
    assert "on the squares of the previous values" in methods(whitened)


def test_a_filter_that_was_switched_off_is_not_credited_to_the_likelihood():
    assert "we used no spatial filter" in methods(dc.whiten(NOISE, k=np.inf), k=np.inf)

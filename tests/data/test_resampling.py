from fractions import Fraction

import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.signal import resample_poly

from dynconn.data.resampling import resampled, resampled_fetch

RATIOS = st.sampled_from(["1/5", "1/24", "25/64", "5/128", "340/1699", "3/2", "2"]).map(Fraction)


@given(RATIOS, st.integers(700, 3000), st.integers(1, 3))
def test_the_filter_is_that_of_scipy(var2, ratio, n_times, n_channels):
    samples = var2[:n_times, :n_channels] - var2[:n_times, :n_channels].mean(axis=0)
    expected = resample_poly(samples, ratio.numerator, ratio.denominator, padtype="antireflect")
    tolerance = 1e-10 if ratio.numerator == 1 else 1e-3 * abs(expected).max()  # its phases' gains
    np.testing.assert_allclose(resampled(samples + 1e4, ratio) - 1e4, expected, atol=tolerance)


@given(RATIOS, st.floats(0, 0.9), st.floats(0.1, 1))
@example(ratio=Fraction(2), start=0, share=1)
def test_blocks_give_what_the_whole_gives(var2, ratio, start, share):
    samples = var2.copy()
    samples[2000:2040, 1] = np.nan
    whole = resampled(samples, ratio)
    first = int(start * len(whole))
    last = first + max(int(share * (len(whole) - first)), 1)
    fetch = resampled_fetch(lambda picks, a, b: samples[a:b, picks], len(samples), ratio, 100)
    part = fetch([2, 0], first, last)
    np.testing.assert_allclose(part, whole[first:last, [2, 0]], atol=1e-12)
    assert np.array_equal(np.isnan(fetch([1], first, last)), np.isnan(whole[first:last, [1]]))

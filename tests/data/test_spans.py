import mne
import numpy as np
import pytest

from dynconn.core.errors import DynconnWarning
from dynconn.data.containers import as_recording
from dynconn.data.spans import Span, marked_spans


@pytest.mark.parametrize(
    "text", ["BAD_blink", "bad", "BADmuscle", "Bad Interval/Userdefined", "Comment/BAD_ACQ_SKIP"]
)
def test_a_bad_span_covers_its_samples(text):
    assert marked_spans([(1.0, 0.5, text)], 200) == [Span(200, 300, "", False)]


@pytest.mark.parametrize(
    "text", ["boundary", "BAD boundary", "EDGE boundary", "Comment/BAD boundary", "New Segment/"]
)
def test_a_join_has_no_duration_and_the_start_is_none(text):
    assert marked_spans([(0, 0, text), (1.0, 30.0, text)], 200) == [Span(200, 225, "", True)]


def test_other_annotations_rule_nothing_out():
    texts = ["badge on", "seizure", "edges found", "boundary task", "feels bad"]
    assert marked_spans([(1.0, 2.0, text) for text in texts] + [(1, 0, "BAD")], 200) == []


def test_the_gaps_are_those_of_mne_and_keep_to_their_channels():
    raw = mne.io.RawArray(np.ones((2, 1000)), mne.create_info(2, 100, "eeg"), 70, verbose=0)
    raw.set_annotations(mne.Annotations([1.2, 3], [0.5, 4], "BAD_x"))
    expected = raw.get_data(reject_by_annotation="NaN", verbose=0).T
    raw.annotations.append([8.7, 9.7], [0.5, 0], ["BAD_y", "boundary"], ch_names=[["1"], []])
    expected[800:850, 1] = expected[900:912] = np.nan
    with pytest.warns(DynconnWarning, match="joined at 9 s"):
        values = as_recording(raw).values
    np.testing.assert_array_equal(values, expected)

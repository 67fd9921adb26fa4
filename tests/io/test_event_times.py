"""The events are at 12.5, 30.25 and 47.75 s of a recording that starts at 09:00:00."""

import datetime as dt

import mne
import numpy as np
import openpyxl
import pytest

from dynconn.core.errors import DynconnWarning, InputError
from dynconn.io.event_times import read_event_times, time_in
from dynconn.io.recordings import open_recording

pytestmark = pytest.mark.filterwarnings("error::dynconn.core.errors.DynconnWarning")

TIMES = np.array([12.5, 30.25, 47.75])
START = dt.datetime(2024, 2, 1, 9)


@pytest.fixture
def saved(tmp_path):
    def save(text, name="events.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return save


@pytest.fixture
def recorded(tmp_path):
    def record(start=START, crop=0):
        values = np.random.default_rng(0).normal(size=(2, 12_000))
        raw = mne.io.RawArray(values, mne.create_info(2, 200, "eeg"), verbose=0)
        raw.set_meas_date(start and start.replace(tzinfo=dt.UTC))
        raw.set_annotations(mne.Annotations(TIMES, [1, 2, 3], "ripple"))
        raw.crop(crop).save(tmp_path / "a_raw.fif", verbose=0)
        return raw, open_recording(tmp_path / "a_raw.fif")

    return record


def table(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


@pytest.mark.parametrize("name", ["seconds", "latency", "start", "timestamp", "t", "Time [s]"])
@pytest.mark.parametrize(
    ("other", "values"),
    [
        ("event", [1, 2, 3]),
        ("Event", [7, 7, 9]),
        ("event_number", [4, 5, 6]),
        ("peak", [3.1, 5.2, 7.4]),
        ("peak", [80, 35, 120]),
    ],
)
def test_a_count_or_a_height_is_no_time(saved, name, other, values):
    path = saved(table(f"{other},{name}", values, TIMES))
    np.testing.assert_array_equal(read_event_times(path), TIMES)


@pytest.mark.parametrize(
    "text",
    [
        table("peak", TIMES),
        table("peak,amplitude", TIMES, [1.5, 2.5, 4]),
        table("peak,power", TIMES, [9, 2.5, 4]),
        table("start,peak,end", TIMES - 0.02, TIMES, TIMES + 0.03),
        table("event,sample", [1, 2, 3], [2500, 6050, 9550]),
        table("event,when", [1, 2, 3], TIMES),
        table("label,onset", "aaa", TIMES) + "\nTotal,90.5",
        "12.5 30.25 47.75",
        "00:12.5\n00:30.25\n00:47.75",
        "onset\n0:00:12,5\n0:00:30,25\n0:00:47,75",
    ],
)
def test_the_times_are_found_among_other_columns(saved, text):
    np.testing.assert_array_equal(read_event_times(saved(text), 200), TIMES)


def test_two_readings_are_settled_by_the_user(saved):
    path = saved(table("peak,at", [3.1, 5.2, 7.4], TIMES))
    with pytest.raises(InputError, match="name it in `time_column`"):
        read_event_times(path)
    np.testing.assert_array_equal(read_event_times(path, column="At"), TIMES)
    with pytest.raises(InputError, match="which of the columns"):
        read_event_times(saved(table("when,duration", "abc", [1.5, 2, 3])))


@pytest.mark.parametrize("name", ["a.csv", "a.txt", "a-annot.fif"])
@pytest.mark.parametrize(("start", "crop"), [(START, 0), (START, 5), (None, 0)])
def test_annotations_saved_by_mne(recorded, tmp_path, name, start, crop):
    raw, source = recorded(start, crop)
    raw.annotations.save(tmp_path / name, verbose=0)
    times = read_event_times(tmp_path / name, label="ripple", recording=source)
    np.testing.assert_allclose(times, TIMES - crop)
    if start is None:
        np.testing.assert_allclose(read_event_times(tmp_path / name), TIMES)


@pytest.mark.parametrize("name", ["a-eve.txt", "a.eve", "a-eve.fif", "a.npy"])
@pytest.mark.parametrize("n", [1, 3])
def test_events_saved_by_mne(recorded, tmp_path, name, n):
    raw, source = recorded(crop=5)
    events = mne.events_from_annotations(raw, verbose=0)[0][:n]
    (np.save if name == "a.npy" else mne.write_events)(tmp_path / name, events)
    np.testing.assert_array_equal(read_event_times(tmp_path / name, 200, "1"), TIMES[:n])
    np.testing.assert_array_equal(
        read_event_times(tmp_path / name, recording=source), TIMES[:n] - 5
    )


def test_mne_events_under_any_name_and_in_the_old_format(saved):
    assert read_event_times(saved("2500 0 1"), 200).tolist() == [12.5]
    assert read_event_times(saved("12 30 47"), 200).tolist() == [12, 30, 47]
    old = saved("0 0.000 0 0\n2500 12.500 0 1\n2510 12.550 1 0\n", "old.eve")
    assert read_event_times(old, 200).tolist() == [12.5]


def test_samples_of_a_cropped_file(recorded, saved):
    _, source = recorded(crop=5)
    with pytest.warns(DynconnWarning, match=r"first sample \(1000\) is subtracted"):
        times = read_event_times(saved("sample\n2500\n6050\n9550"), recording=source)
    np.testing.assert_array_equal(times, TIMES - 5)
    assert read_event_times(saved("sample\n200\n2500"), recording=source).tolist() == [1, 12.5]


@pytest.mark.parametrize("header", ["", "time\n", "Patient 1\n\nonset\n"])
@pytest.mark.parametrize(
    "form",
    [
        "09:00:{}",
        "9:00:{} AM",
        "00:00:{}",
        "2024-02-01 09:00:{}",
        "2024-02-01T10:00:{}+01:00",
        "2024-02-01T09:00:{}-05:00",
        "01/02/2024 09:00:{}",
        "2/1/2024 9:00:{}",
        "01-Feb-2024 09:00:{}",
    ],
)
def test_clock_times(recorded, saved, header, form):
    _, source = recorded()
    path = saved(header + "\n".join(map(form.format, TIMES)))
    np.testing.assert_allclose(read_event_times(path, recording=source), TIMES)
    assert time_in(source, form.format(12.5)) == 12.5


def test_clock_times_pass_midnight_and_are_not_guessed_at(recorded, saved):
    _, source = recorded(dt.datetime(2024, 2, 1, 23, 59, 40))
    path = saved("n,clock,duration\n1,23:59:52.5,1\n2,00:00:10.25,2\n3,00:00:27.75,1")
    np.testing.assert_allclose(read_event_times(path, recording=source), TIMES)
    with pytest.raises(InputError, match="may be a time since the start or a time of day"):
        time_in(source, "00:00:10")
    with pytest.raises(InputError, match="outside the recording, which starts at 2024-02-01 23:59"):
        time_in(source, "09:00:12.5")
    with pytest.raises(InputError, match="needs the start time"):
        read_event_times(saved("onset,duration\n09:00:12.5,1\n09:00:30.25,2"))


@pytest.mark.parametrize(
    "cell",
    [
        float,
        lambda time: str(time).replace(".", ","),
        lambda time: dt.timedelta(seconds=time),
        lambda time: START + dt.timedelta(seconds=time),
        lambda time: (START + dt.timedelta(seconds=time)).time(),
    ],
)
@pytest.mark.parametrize("labelled", [False, True])
def test_a_sheet(recorded, tmp_path, cell, labelled):
    book = openpyxl.Workbook()
    for row in [["onset", "type"], *([cell(time), "spike, left"] for time in TIMES.tolist())]:
        book.active.append(row[: 1 + labelled])
    book.save(tmp_path / "events.xlsx")
    times = read_event_times(tmp_path / "events.xlsx", recording=recorded()[1])
    np.testing.assert_allclose(times, TIMES)


@pytest.mark.parametrize("numbers", [45323.375 + TIMES / 86_400, 1706778000 + TIMES])
def test_dates_that_were_saved_as_numbers(recorded, saved, numbers):
    times = read_event_times(saved(table("onset", numbers)), recording=recorded()[1])
    np.testing.assert_allclose(times, TIMES, atol=1e-5)


def test_labels_come_from_the_first_column_that_has_any(saved):
    path = saved("onset\ttrial_type\tvalue\n12.5\tn/a\t4\nn/a\tn/a\t4\n30.25\tn/a\t7\n")
    assert read_event_times(path, label="4").tolist() == [12.5]


@pytest.mark.parametrize("name", ["onset (samples)", "peak_sample", "Latency in samples"])
def test_a_column_that_says_samples_is_not_read_as_seconds(saved, name):
    path = saved(table(name, [2500, 6050, 9550]))
    np.testing.assert_array_equal(read_event_times(path, 200), TIMES)
    with pytest.raises(InputError, match="lists samples, not seconds"):
        read_event_times(path)


def test_an_event_code_may_be_a_number(saved):
    path = saved(table("onset,value", TIMES, [7, 9, 7]))
    np.testing.assert_array_equal(read_event_times(path, label=7), TIMES[::2])

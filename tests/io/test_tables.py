import numpy as np
import openpyxl
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st

from dynconn.core.errors import DynconnWarning, InputError
from dynconn.io.tables import read_event_times, read_positions
from dynconn.io.text.decoding import read_text, to_number

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8", name="table.csv"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return save


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_text_is_the_same_in_any_encoding(saved, encoding, ending):
    text = "onset: début crise\nunit: µV – 5 €\n"
    assert read_text(saved(text.replace("\n", ending), encoding)) == text


@given(st.floats(allow_nan=False), st.sampled_from(".,"))
def test_any_number_reads_back(value, decimal):
    assert to_number(repr(value).replace(".", decimal), decimal) == value


def test_numbers_as_people_write_them():
    assert to_number("−1 234,5", ",") == to_number("-1.234,5", ",") == -1234.5
    assert to_number("-1,234.5") == to_number("-1'234.5") == -1234.5
    assert [to_number(text) for text in ("1_0", "1,5", "0x1", "1 2")] == [None] * 4


@pytest.mark.parametrize(
    "text",
    [
        "1.5\n12.25\n30\n",
        "1,5\n12,25\n30\n",
        "1,5\n12,25\n30,0\n",
        "1.5, 12.25, 30",
        "time\n1,5\n\n12,25\n30\n",
        "Ripples of rat 1\n\nkind;Onset (s);size\na;1,5;3\nb;12,25;4\n;;\nc;30;5\n",
        "id\ttime_ms\n1\t1500\n2\t12250\n3\t30000\n4\tn/a\n",
        'time,note\nms,-\n1500,"two\nlines"\n12250,\n30000,5" screen\n',
        "# made by hand\n1.5 ripple\n12.25 ripple\n30 spike\n",
        "sample,kind\n300,a\n2450,b\n6000,c\n",
        ",peak_time\n0,1.5\n1,12.25\n2,30.0\n",
    ],
)
def test_event_times_in_any_layout(saved, text):
    np.testing.assert_allclose(read_event_times(saved(text), 200), [1.5, 12.25, 30])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1.5,2.5\n3.5,4.5\n", "which of the columns a, b"),
        ("onset\n1.5\n2.5s\n3.5\n4.5\n", "line 3: '2.5s'"),
        ("onset,kind\n#DIV/0!,a\n2.5,b\n3.5,c\n4.5,d\n", "line 2: '#DIV/0!'"),
        ('onset,kind\n1.5,"a\n2.5,b\n', "line 2: a quote is never closed"),
        ("onset\n", "no event times"),
        ("sample\n100\n", "Give `sfreq`"),
    ],
)
def test_unclear_event_times_are_refused(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_event_times(saved(text))


@pytest.mark.parametrize(
    "text",
    [
        "name\tx\ty\tz\tsize\n007\t1.5\t2\t3\t9\nN/A\t4\t5.5\t6\t9\nlost\tn/a\tn/a\tn/a\t9\n",
        "Grid of patient 1;;;\nZ (mm);Y (mm);X (mm);Label\n3;2;1,5;007\n\n6;5,5;4;N/A\n",
        "007 1.5 2 3\nN/A   4 5.5 6\n",
    ],
)
def test_positions_keep_their_names(saved, text):
    positions = read_positions(saved(text, "utf-16"))
    assert positions.index.tolist() == ["007", "N/A"]
    np.testing.assert_array_equal(positions[["x", "y", "z"]], [[1.5, 2, 3], [4, 5.5, 6]])


def test_positions_and_times_from_arrays(tmp_path):
    scipy.io.savemat(tmp_path / "layout.mat", {"xy": np.arange(10).reshape(2, 5)})
    assert read_positions(tmp_path / "layout.mat").loc["4"].tolist() == [4, 9]
    np.save(tmp_path / "times.npy", [[1.5], [2.5]])
    assert read_event_times(tmp_path / "times.npy").tolist() == [1.5, 2.5]


def test_two_positions_for_one_electrode_are_refused(saved):
    with pytest.raises(InputError, match="C1 have two positions"):
        read_positions(saved("name,x,y\nC1,1,2\nC1,3,4\n"))


def test_a_neuroscope_event_counts_once_at_its_peak(saved):
    marks = zip((1000, 1020, 1050, 3000, 3030, 3060), ["start", "peak", "stop"] * 2, strict=True)
    text = "".join(f"{time}\tRipple {mark} 23\n" for time, mark in marks)
    np.testing.assert_allclose(read_event_times(saved(text, name="rat.rip.evt")), [1.02, 3.03])


def test_kinds_of_event_are_chosen_by_label_or_pooled_with_a_warning(saved):
    path = saved("onset,trial_type\n1,ripple\n2,artifact\n3,ripple\n")
    assert read_event_times(path, label="Ripple").tolist() == [1, 3]
    with pytest.warns(DynconnWarning, match="2 kinds are pooled: ripple, artifact"):
        assert len(read_event_times(path)) == 3
    with pytest.raises(InputError, match="labels are 'ripple', 'artifact'"):
        read_event_times(path, label="spike")


@pytest.mark.parametrize(
    "end",
    [
        "Total,5.5,8,9",
        "TOTAL:,2 electrodes,,",
        "Mean,2.75,4,4.5\nSum,5.5,8,9",
        ",5.5,8,9",
        "n = 2",
        "Total (n=2),5,8,9\nSD,1,1,1\nExported today",
    ],
)
def test_a_row_of_sums_is_no_electrode(saved, end):
    positions = read_positions(saved(f"name,x,y,z\nSUM1,1.5,2,3\nT1,4,6,6\n{end}\n"))
    assert positions.index.tolist() == ["SUM1", "T1"]
    assert "skipped" in positions.attrs["notes"]


def test_positions_from_a_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About this patient"])
    sheet = book.create_sheet("contacts")
    rows = [["Grid; left"], [], ["Label", "X (mm)", "Y (mm)"], ["007", 1.5, 2], ["A 1", 4, 5.5]]
    for row in [*rows, ["Total", "=SUM(C4:C5)", None]]:
        sheet.append([None, *row])
    book.save(tmp_path / "grid.xlsx")
    positions = read_positions(tmp_path / "grid.xlsx")
    assert positions.T.to_dict("list") == {"007": [1.5, 2], "A 1": [4, 5.5]}


def test_without_a_header_no_row_is_taken_for_a_repeated_one(saved):
    assert read_event_times(saved("0\n1.5\n3.25\n")).tolist() == [0, 1.5, 3.25]
    positions = read_positions(saved("0,0\n0,1\n1,0\n2.5,1\n"))
    assert positions.T.to_dict("list") == {"0": [0, 0], "1": [0, 1], "2": [1, 0], "3": [2.5, 1]}

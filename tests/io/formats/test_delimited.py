from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dynconn.core.errors import InputError
from dynconn.io.recordings import read_recording

assert_same = partial(np.testing.assert_allclose, rtol=1e-14, atol=1e-15)  # pandas 2 rounds


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "a.csv").write_bytes(text.encode(encoding))
        return read_recording(tmp_path / "a.csv", **options)

    return read


@settings(max_examples=150)
@given(
    notation=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|.", ",,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from([[], ["Rat 7, day 2; CA1"], ["Export", "", "rate: 250"], ["# note"]]),
    names=st.sampled_from([["é", "N/A", "a+b"], ["007", "8", "=SUM(A1)"], ["1", "2", "3"], ["x"]]),
    timed=st.booleans(),
    blanks=st.booleans(),
    quoted=st.booleans(),
)
def test_any_dialect_reads_as_the_plain_file(
    read, var2, notation, encoding, ending, title, names, timed, blanks, quoted
):
    (separator, decimal), values = notation, var2[:40, : len(names)]
    rows = [names, *([repr(x).replace(".", decimal) for x in row] for row in values.tolist())]
    if timed:
        times = ["Time(s)", *(f"{t / 250:.3f}" for t in range(40))]
        rows = [[time.replace(".", decimal), *row] for time, row in zip(times, rows, strict=True)]
    quote = '"' if quoted or separator == decimal else ""
    lines = [separator.join(quote + cell + quote for cell in row) for row in rows]
    if blanks:
        lines[9:9] = ["", separator * (len(rows[0]) - 1)]
    text = ending.join(title + lines + [""] * 3 * blanks)
    recording = read(text, encoding, sfreq=None if timed else 250)
    assert_same(recording, values)
    assert recording["channel"].values.tolist() == names
    assert recording.attrs["sfreq"] == 250


def test_files_as_numpy_pandas_and_r_write_them(read, tmp_path, var2):
    values = var2[:300]
    frame = pd.DataFrame(values, columns=list("abc"))
    np.savetxt(tmp_path / "numpy.txt", values, header="a b c")
    clock = pd.date_range("2024-01-31 12:00", periods=300, freq="4ms", name="timestamp")
    for text, names in [
        ((tmp_path / "numpy.txt").read_text(), "abc"),
        (frame.to_csv(), "abc"),
        (frame.to_csv(sep=" ", index_label=False), "abc"),
        (frame.set_index(clock).to_csv(), "abc"),
        (frame.assign(state="sleep", trigger=0).to_csv(index=False), "abc"),
        (frame.to_csv(index=False).replace("\n", ",\n"), "abc"),
        (frame.to_csv(index_label="Sample No"), "abc"),
        (frame.set_axis(list("TPO"), axis=1).to_csv(index=False), "TPO"),
        ("Rat 1, day 2\n" + frame.to_csv(header=False, index=False), "012"),
        ("Rat 1, day 2\n1,2,3\n" + frame.to_csv(header=False, index=False), "123"),
        (
            "EEG a  EEG b  c\n" + frame.to_csv(sep=" ", header=False, index=False),
            ["EEG a", "EEG b", "c"],
        ),
        (frame.T.to_csv(header=False), "abc"),
        (frame.T.to_csv(header=False, index=False), "012"),
        (frame.to_csv(header=False, index=False), "012"),
        (pd.DataFrame(values).to_csv(), "012"),
        (pd.DataFrame(values.T).to_csv(index=False), "012"),
    ]:
        recording = read(text, sfreq=250)
        assert_same(recording, values, err_msg=text[:99])
        assert recording["channel"].values.tolist() == list(names)


def test_a_time_column_is_known_by_its_even_rise_in_any_language(read):
    recording = read("Tid (ms);Fz\n" + "".join(f"{4 * t};{t % 7},5\n" for t in range(30)))
    assert (recording.attrs["sfreq"], recording.shape) == (250, (30, 1))


def test_a_row_of_units_gives_the_unit_of_time(read):
    recording = read("Time;Fz\nms;µV\n" + "".join(f"{4 * t};{t},5\n" for t in range(30)))
    assert (recording.attrs["sfreq"], recording.sel(channel="Fz")[2]) == (250, 2.5)


def test_missing_samples_stay_gaps_however_they_were_written(read, var2):
    frame = pd.DataFrame(var2[:500].copy(), columns=list("abc"))
    frame[100:150] = np.nan
    timed = frame.assign(time=np.arange(500) / 250)
    for table in frame, frame[["a"]], timed, timed.dropna():
        for missing in "", "NaN", "#N/A":
            recording = read(table.to_csv(index=False, na_rep=missing), sfreq=250)
            assert_same(recording[:, 0], frame["a"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1.5,2\n3.5,oops\n" + "4.5,5\n" * 9, "line 3: 'oops' in column 'b'"),
        ("a,b\n1.5,2\n3,5,4\n" + "4.5,5\n" * 9, "line 3: it has 3 cells"),
        ("1,25\n3,5\n2,75\n", "two whole numbers or one with a decimal comma"),
        ('a,b\n"1,234","2,345"\n"3,456","4,567"\n', "decimals or thousands"),
        ("time,channel,value\n0,a,1.5\n0,b,2.5\n0.1,a,3.5\n0.1,b,4.5\n", "Pivot it"),
        ("a,b\n", "no column of samples"),
        ("a,b\nx,y\nz,w\n", "no column of samples"),
        ("time,a\n01/02/2024,1.5\n02/02/2024,2.5\n", "line 2: the time '01/02/2024'"),
    ],
)
def test_an_unusable_table_is_refused_with_its_line(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, sfreq=250)


@pytest.mark.parametrize("header", ["Sample Index, a, b, c, Accel Channel 0, Timestamp\n", ""])
def test_a_log_of_packets_with_its_rate_in_the_title(tmp_path, var2, header):
    count = np.arange(1000)
    arrived = 1.6e9 + count // 10 * 0.04 + count % 10 * 1e-5
    columns = np.c_[count % 256, var2[:1000], var2[-1000:, 0], arrived][:, : 6 if header else 4]
    rows = "".join(", ".join(map(str, row)) + "\n" for row in columns.tolist())
    (path := tmp_path / "log.txt").write_text(f"%Board\n%Sample Rate = 250.0 Hz\n{header}{rows}")
    recording = read_recording(path)
    np.testing.assert_allclose(recording, var2[:1000])
    assert recording.attrs["sfreq"] == 250
    path.write_text(header + rows)
    with pytest.raises(InputError, match="ive `sfreq`"):
        read_recording(path)

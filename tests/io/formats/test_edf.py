import gzip
from datetime import datetime

import edfio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dynconn.core.errors import DynconnWarning, InputError
from dynconn.io.recordings import open_recording, read_recording


@pytest.fixture
def write(tmp_path):
    """Write signals {label: (values, rate)} with edfio, then replace some of the file's bytes."""

    def write(signals, annotations=(), replace=()):
        edf = edfio.Edf(
            [
                edfio.EdfSignal(x, rate, label=label, physical_dimension="uV")
                for label, x, rate in signals
            ],
            annotations=[edfio.EdfAnnotation(time, None, text) for time, text in annotations],
        )
        content = edf.to_bytes()
        for old, new in replace:
            assert old in content and len(old) == len(new)
            content = content.replace(old, new, 1)
        (tmp_path / "a.edf").write_bytes(content)
        return tmp_path / "a.edf"

    return write


@given(st.integers(0, 99), st.integers(1, 4), st.integers(1, 30), st.booleans())
def test_any_file_reads_as_in_edfio(tmp_path, seed, n_signals, rate, bdf):
    rng = np.random.default_rng(seed)
    signal, file = (edfio.BdfSignal, edfio.Bdf) if bdf else (edfio.EdfSignal, edfio.Edf)
    signals = [
        signal(rng.normal(rng.normal(0, 100), 10, 3 * rate), rate, physical_dimension="mV")
        for _ in range(n_signals)
    ]
    file(signals).write(tmp_path / "a.edf")
    expected = 1e-3 * np.array([each.data for each in signals]).T
    np.testing.assert_allclose(read_recording(tmp_path / "a.edf"), expected, atol=1e-12)


def test_repeated_labels_and_placeholders_get_unique_names(write, var2):
    labels, columns = ["T8", "-", "T8", "-"], [var2[:, 0], np.zeros(5000)] * 2
    recording = read_recording(write([(*each, 250) for each in zip(labels, columns, strict=True)]))
    assert recording["channel"].values.tolist() == ["T8-0", "--0", "T8-1", "--1"]
    assert "4 channels share a label" in recording.attrs["notes"]


def test_annotations_are_found_in_any_encoding_and_case(write, var2):
    marks = [(2.5, "dXbut crise"), (4, "Arrêt"), (6, "spike"), (7.25, "Spike")]
    source = open_recording(write([("a", var2[:, 0], 250)], marks, [(b"dXbut", b"d\xe9but")]))
    assert (
        source.annotation_time("DÉBUT  CRISE") == source.annotation_time("de\u0301but crise") == 2.5
    )
    assert source.annotation_time("arrêt") == 4
    with pytest.raises(InputError, match=r"occurs 2 times, at 6, 7\.25 s\. Which"):
        source.annotation_time("spike")
    with pytest.raises(InputError, match="It has 'début crise', 'Arrêt', 'spike', 'Spike'"):
        source.annotation_time("onset")


def test_the_gaps_of_a_discontinuous_file_are_missing_values(write, var2):
    late = [(b"EDF+C", b"EDF+D"), (b"+3\x14\x14", b"+8\x14\x14"), (b"+2\x14\x14", b"+7\x14\x14")]
    source = open_recording(write([("a", var2[:400, 0], 100)], [(0.5, "x")], late))
    values = 1e6 * source.read().values[:, 0]
    np.testing.assert_allclose(values, np.insert(var2[:400, 0], 200, [np.nan] * 500), atol=1e-3)
    np.testing.assert_array_equal(1e6 * source.read(start=6.5, stop=7.5)[:, 0], values[650:750])
    assert "1 gap(s), 5 s in all, the first at 2 s" in source.read().attrs["notes"]


def test_an_annotation_run_together_with_its_record_keeps_its_own_time(write, var2):
    joined = [(b"+2\x14\x14\0+2.75\x14sz\x14", b"+2\x14\x14+2.750\x14sz\x14")]
    annotations = open_recording(
        write([("a", var2[:, 0], 250)], [(2.75, "sz")], joined)
    ).annotations
    assert annotations.values.tolist() == [[2.75, 0, "sz"]]


def test_times_count_from_the_first_sample_even_if_it_is_late(write, var2):
    path = write([("a", var2[:100, 0], 100)], [(3, "x")], [(b"+0\x14\x14", b"+1\x14\x14")])
    assert open_recording(path).annotation_time("x") == 2


def test_a_cut_file_gives_its_whole_records_and_a_warning(write, var2):
    path = write([("a", var2[:, 0], 250)])
    path.write_bytes(path.read_bytes()[:-700])
    with pytest.warns(DynconnWarning, match="announces 20 s but it holds 18 s"):
        np.testing.assert_allclose(1e6 * read_recording(path)[:, 0], var2[:4500, 0], atol=1e-3)


@pytest.mark.filterwarnings("error")
def test_an_unknown_length_and_decimal_commas_in_the_header(write, var2):
    signals = [("a", np.clip(var2[:, 0], -1.5, 1.5), 250)]
    expected = read_recording(write(signals))
    odd = write(signals, replace=[(b"20      1 ", b"-1      1 "), (b"-1.5 ", b"-1,5 ")])
    np.testing.assert_array_equal(read_recording(odd), expected)


def test_the_brain_signals_set_the_rate_and_slower_ones_are_flagged(write, var2):
    wave = np.sin(2 * np.pi * np.arange(5000) / 250)
    path = write([("a", wave, 250), ("slow", wave[::10], 25), ("ECG", var2[:, :2].ravel(), 500)])
    with pytest.warns(DynconnWarning, match=r"slow \(25 Hz\) had to be resampled to 250 Hz"):
        recording = read_recording(path, start=3.3, stop=4.4)
    np.testing.assert_allclose(1e6 * recording, np.c_[wave, wave][825:1100], atol=1e-3)
    assert "warnings" not in read_recording(path, channels="a").attrs


@pytest.mark.filterwarnings("error")
def test_the_chosen_channels_decide_the_rate(write, var2):
    slow = var2[:1024]
    path = write([("E0", slow[:, 0], 256), ("E1", slow[:, 1], 256), ("E2", var2[:2048, 2], 512)])
    source, pair = open_recording(path), ["E0", "E1"]
    for recording in read_recording(path, channels=pair, sfreq=256), source.read(pair):
        np.testing.assert_allclose(1e6 * recording, slow[:, :2], atol=1e-3)
        assert recording.sfreq == 256
    assert (source.sfreq, source.for_channels(pair).n_times) == (512, 1024)
    with pytest.warns(DynconnWarning, match="resampled to 512 Hz"):
        assert source.for_channels(["E0", "E2"]).read("E0").sfreq == 512
    path.with_name("a_channels.tsv").write_text("name\tstatus\nE0\tgood\nE1\tgood\nE2\tbad\n")
    assert open_recording(path).sfreq == read_recording(path).sfreq == 256


@pytest.mark.parametrize(
    ("unit", "volts"),
    [
        *[(unit, 1e-6) for unit in (b"microV", b"UV", b"uVolt", b"[uV]", b"mcV", b"?V", b"")],
        *[("µV".encode(code), 1e-6) for code in ("latin-1", "utf-8", "cp437")],
        ("μV".encode("shift-jis"), 1e-6),
        (b"milliV", 1e-3),
        (b"nanoVolt", 1e-9),
        (b"Volts", 1),
    ],
)
def test_every_spelling_of_a_unit_gives_volts(write, var2, unit, volts):
    signals = [("a", var2[:, 0], 250), ("b", var2[:, 0], 250)]
    recording = read_recording(write(signals, replace=[(b"uV      ", unit.ljust(8))]))
    np.testing.assert_allclose(recording / [volts, 1e-6], var2[:, [0, 0]], atol=1e-3)
    assert recording.units == "V"


def test_an_unknown_unit_among_volts_is_doubted(write, var2):
    path = write([("a", var2[:, 0], 250), ("b", var2[:, 1], 250)], replace=[(b"uV  ", b"a.u.")])
    with pytest.warns(DynconnWarning, match=r"unit of a \('a.u.'\) is unknown"):
        assert "units" not in read_recording(path).attrs


def test_a_gzipped_file_reads_the_same_and_leaves_nothing(write, var2, tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(scratch))
    path, packed = write([("a", var2[:, 0], 250)], [(3, "x")]), tmp_path / "A.EDF.GZ"
    packed.write_bytes(gzip.compress(path.read_bytes()))
    np.testing.assert_array_equal(read_recording(packed, start=2), read_recording(path, start=2))
    assert not list(scratch.iterdir())
    packed.write_bytes(packed.read_bytes()[:-500])
    with pytest.warns(DynconnWarning, match="cut short"):
        assert open_recording(packed).read().sizes["time"] > 2500


def test_bad_spans_are_gaps_and_the_start_is_the_first_samples(tmp_path, var2):
    signals = [edfio.EdfSignal(var2[:, i], 250, label=name) for i, name in enumerate("ab")]
    marks = [edfio.EdfAnnotation(8, 3, "BAD_move"), edfio.EdfAnnotation(15, 1, "BAD_pop@@b")]
    start = datetime(2024, 1, 31, 9, 0, 1, 500_000)
    recording = edfio.Recording(startdate=start.date())
    edf = edfio.Edf(signals, recording=recording, starttime=start.time(), annotations=marks)
    edf.write(tmp_path / "a.edf")
    expected, source = var2[:, :2].copy(), open_recording(tmp_path / "a.edf")
    expected[2000:2750] = expected[3750:4000, 1] = np.nan
    np.testing.assert_allclose(source.read(start=9), expected[2250:], atol=1e-3)
    assert "marked as bad are read as gaps: 8-11 s" in source.read("a").notes
    assert source.start_time == start


@pytest.mark.parametrize("date", [b" " * 16, b"00.00.0000.00.00", b"xx.xx.xx--.--.--"])
def test_an_erased_date_leaves_only_the_start_unknown(write, var2, date):
    source = open_recording(write([("a", var2[:, 0], 250)], replace=[(b"01.01.8500.00.00", date)]))
    assert (source.start_time, source.duration) == (None, 20)


def test_a_pause_in_a_file_marked_as_continuous_is_doubted(write, var2):
    late = [(b"+3\x14\x14", b"+8\x14\x14"), (b"+2\x14\x14", b"+7\x14\x14")]
    with pytest.warns(DynconnWarning, match="records pause for 5 s"):
        assert len(read_recording(write([("a", var2[:400, 0], 100)], [(0.5, "x")], late))) == 400

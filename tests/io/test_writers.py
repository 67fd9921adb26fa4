import mne
import neo
import numpy as np
import pytest

from dynconn.core.errors import InputError
from dynconn.data.containers import as_recording
from dynconn.io.writers import write_edf, write_neuroscope


@pytest.mark.parametrize(("unit", "sfreq"), [(1e-2, 250), (1e-5, 400), (1e3, 1250)])
def test_mne_reads_a_written_edf(tmp_path, var2, unit, sfreq):
    write_edf(tmp_path / "a.edf", as_recording(unit * var2, sfreq, list("abc")), {"début": 1.25})
    raw = mne.io.read_raw_edf(tmp_path / "a.edf", verbose="error")
    np.testing.assert_allclose(raw.get_data().T, unit * var2, atol=2e-4 * unit)
    assert (raw.info["sfreq"], raw.ch_names) == (sfreq, list("abc"))
    assert (raw.annotations.description[0], raw.annotations.onset[0]) == ("début", 1.25)


def test_neo_reads_a_written_neuroscope_file(tmp_path, var2):
    counts = (1000 * var2).astype(np.int16)
    write_neuroscope(tmp_path / "a.eeg", np.array_split(counts, 7), 1252, 3)
    reader = neo.rawio.NeuroScopeRawIO(str(tmp_path / "a.eeg"))
    reader.parse_header()
    np.testing.assert_array_equal(reader.get_analogsignal_chunk(), counts)
    assert reader.get_signal_sampling_rate() == 1252


def test_a_failed_write_leaves_nothing(tmp_path, var2):
    with pytest.raises(InputError, match="int16"):
        write_neuroscope(tmp_path / "a.eeg", [var2.astype(np.int16), var2], 1252, 3)
    with pytest.raises(InputError, match="missing values"):
        write_edf(tmp_path / "a.edf", as_recording([1, np.nan], 1))
    assert not list(tmp_path.iterdir())

import mne
import numpy as np
import pytest

from dynconn.core.errors import InputError
from dynconn.io.recordings import open_recording

NOISE = bytes(range(256)) * 9


@pytest.mark.parametrize(
    ("names", "start", "message"),
    [
        ("a.e", b"", "NicoletOne study. Export it as EDF"),
        ("a.ERD", b"", "XLTEK"),
        ("a.eeg a.erd", b"", "XLTEK"),
        ("a.dat a.hea", b"", "WFDB"),
        ("a.smrx", b"", "64-bit Spike2"),
        ("a.pl2", b"", "PlexUtil"),
        ("TT1.ntt", b"", "spikes"),
        ("Events.nev", b"", "events or spikes"),
        ("a.bin", b"", r"\.meta beside it"),
        ("a.csv.gz", b"", "gunzip"),
        ("a.rec", b"<Configuration>", "SpikeGadgets"),
        ("a.cnt", b"RIFF", "ANT Neuro"),
        ("a.trc", b"", "seems to be Micromed.*export it as EDF"),
        ("a.eeg", b"EEG-1300A V01.00", "seems to be Nihon Kohden.*export it as EDF"),
        ("a.rhd", b"", "seems to be Intan"),
    ],
)
def test_a_known_file_is_told_what_it_is_and_not_called_damaged(tmp_path, names, start, message):
    for name in names.split():
        (tmp_path / name).write_bytes(start + NOISE)
    with pytest.raises(InputError, match=message) as caught:
        open_recording(tmp_path / names.split()[0])
    assert "damaged" not in str(caught.value)


def test_an_average_in_fif_is_told_to_have_no_trials(tmp_path):
    evoked = mne.EvokedArray(np.ones((2, 9)), mne.create_info(2, 100, "eeg"))
    evoked.save(tmp_path / "a-ave.fif", verbose=0)
    with pytest.raises(InputError, match="'evoked', which has no single trials"):
        open_recording(tmp_path / "a-ave.fif")

import numpy as np
import pytest

from dynconn.core.errors import DynconnWarning, InputError
from dynconn.io.recordings import companions, read_recording

HEADER = """<?xml version='1.0'?><parameters>
<acquisitionSystem><nBits>{bits}</nBits><nChannels>3</nChannels>
<samplingRate>20000</samplingRate></acquisitionSystem>
<fieldPotentials><lfpSamplingRate>1252</lfpSamplingRate></fieldPotentials>
<files><file><extension>lfp</extension><samplingRate>1000</samplingRate></file></files>
<anatomicalDescription><channelGroups><group><channel skip="0">2</channel>
<channel skip="1">1</channel></group></channelGroups></anatomicalDescription></parameters>"""


@pytest.mark.parametrize(
    ("suffix", "bits", "sfreq"), [(".dat", 12, 20000), (".eeg", 16, 1252), (".lfp", 32, 1000)]
)
def test_the_header_gives_each_file_its_rate_and_skips_channels(tmp_path, suffix, bits, sfreq):
    counts = np.arange(-15, 15, dtype="<i4" if bits > 16 else "<i2").reshape(10, 3)
    counts.tofile(path := tmp_path / f"rat.1{suffix}")
    (tmp_path / "rat.1.xml").write_text(HEADER.format(bits=bits))
    recording = read_recording(path)
    np.testing.assert_array_equal(recording, counts[:, [0, 2]])
    assert recording.attrs["sfreq"] == sfreq
    assert "(marked bad): 1" in recording.attrs["notes"]


def test_a_missing_header_or_an_uneven_size_is_reported(tmp_path):
    np.ones(31, "<i2").tofile(path := tmp_path / "a.eeg")
    assert companions(path) == [path, tmp_path / "a.xml"]
    with pytest.raises(InputError, match=r"Put a\.xml"):
        read_recording(path)
    (tmp_path / "a.xml").write_text(HEADER.format(bits=16))
    with pytest.warns(DynconnWarning, match="not a multiple of 3 channels"):
        read_recording(path)

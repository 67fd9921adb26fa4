"""Neuroscope: interleaved integers in a .dat, .eeg or .lfp file, described by an .xml file."""

from pathlib import Path
from xml.etree import ElementTree

from dynconn.core.errors import InputError
from dynconn.data.channels import MARKED_BAD
from dynconn.data.clock import Clock, MissingRateError, Run, checked_rate, require_same_rate
from dynconn.io.files import beside, existing, suffix_of, usable_path
from dynconn.io.formats.lazy import fetch_from, in_file
from dynconn.io.source import Source
from dynconn.io.text.decoding import read_text


def pair(path: Path) -> list[Path]:
    """A signal file and the .xml file that belongs to it."""
    return [path, beside(path, f"{path.stem}.xml")]


def find(path: Path) -> Path | None:
    """The signal file, given it or its .xml, if both exist."""
    suffixes = [".eeg", ".lfp", ".dat"]
    if suffix_of(path) == ".xml":
        return next(filter(Path.is_file, existing(path, suffixes)), None)
    return path if suffix_of(path) in suffixes and all(map(Path.is_file, pair(path))) else None


def open_neuroscope(path: Path, sfreq: float | None) -> Source:
    """Open a signal file. Values are the stored counts, and channels are named "0", "1", ..."""
    xml = pair(path)[1]
    if not xml.is_symlink() and not xml.exists():
        raise InputError(
            f"{path.name}: its header is missing. Put {xml.name} (Neuroscope), "
            f"{path.stem}.vhdr (BrainVision) or that of its own format (.lay, .dap, info.rhd) "
            "beside it."
        )
    root = ElementTree.fromstring(read_text(usable_path(xml)).lstrip())
    n_channels = int(root.findtext("acquisitionSystem/nChannels") or 0)
    if n_channels < 1:
        raise InputError(f"{xml.name}: it gives no nChannels. Is it a Neuroscope header?")
    width = 4 if int(root.findtext("acquisitionSystem/nBits") or 16) > 16 else 2
    n_times, spare = divmod(path.stat().st_size, width * n_channels)
    rate = _rate(root, suffix_of(path)) or sfreq
    if rate is None:
        raise MissingRateError(path.name, f"{xml.name} gives no rate for such a file")
    require_same_rate(checked_rate(rate, xml.name), sfreq, path.name)
    skipped = root.findall("anatomicalDescription/channelGroups/group/channel[@skip='1']")
    uneven = (
        f"its size is not a multiple of {n_channels} channels. Either it was cut short, or "
        f"nChannels in {xml.name} is wrong and the channels are scrambled."
    )
    return Source(
        path,
        "Neuroscope",
        Clock(rate, [Run(0, 0, n_times)]),
        [str(channel) for channel in range(n_channels)],
        fetch_from(in_file(path, f"<i{width}", (n_times, n_channels))),
        units="counts",
        left_out={i: MARKED_BAD for each in skipped if (i := int(each.text or 0)) < n_channels},
        doubts=[uneven] if spare else [],
    )


def _rate(root: ElementTree.Element, suffix: str) -> float | None:
    """A .dat file has the acquisition's rate; the others have their own, or that of the LFP."""
    if suffix == ".dat":
        return float(root.findtext("acquisitionSystem/samplingRate") or 0) or None
    own = root.findtext(f"files/file[extension='{suffix[1:]}']/samplingRate")
    return float(own or root.findtext("fieldPotentials/lfpSamplingRate") or 0) or None

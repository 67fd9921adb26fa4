"""The formats of recordings: how each is recognised, what reads it, and which files it takes."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from dynconn.io.files import beside, existing, suffix_of
from dynconn.io.formats import (
    animal,
    clinical,
    netcdf,
    neuralynx,
    neuroscope,
    through_mne,
    variables,
)
from dynconn.io.formats.delimited import open_delimited
from dynconn.io.formats.edf import open_edf
from dynconn.io.formats.matrices import open_matrix
from dynconn.io.formats.nwb import open_nwb
from dynconn.io.formats.xdf import open_xdf
from dynconn.io.source import Source


@dataclass(frozen=True)
class Format:
    """One row of the table."""

    name: str
    suffixes: tuple[str, ...]
    open: Callable[..., Source]
    takes: tuple[str, ...] = ()
    """Which of `sfreq` and `variable` follow the path in a call of `open`."""
    members: tuple[str, ...] = ()
    """The endings of other files of the set, which have the same name."""
    find: Callable[[Path], Path | None] | None = None
    """What to open for a path, where endings alone do not tell."""
    files: Callable[[Path], list[Path]] | None = None
    """All that is read, where it is not the path and its members."""
    export: str = ""
    """What to export if the library fails on a file, which may well be sound."""

    def main_file(self, path: Path) -> Path | None:
        """The file or folder to open, if `path` is of this format."""
        if self.find:
            return self.find(path)
        if suffix_of(path) in self.suffixes:
            return path
        stems = [path.name[: -len(x)] for x in self.members if path.name.lower().endswith(x)]
        mains = (beside(path, stem + suffix) for stem in stems for suffix in self.suffixes)
        return next(filter(Path.exists, mains), None)

    def files_of(self, main: Path) -> list[Path]:
        """Every file that reading `main` touches."""
        if self.files:
            return self.files(main)
        if main.is_dir():
            return sorted(filter(Path.is_file, main.rglob("*")))
        return [main, *existing(main, self.members)]


_RATE, _STREAM, _BOTH = ("sfreq",), ("variable",), ("sfreq", "variable")
_EDF = (".edf", ".bdf", ".rec", ".edf+")
_CURRY = (".cdt.dpa", ".cdt.dpo", ".cdt.cef", ".cdt.ceo", ".dat", ".rs3", ".cef", ".ceo")

# fmt: off
FORMATS = (  # The first that recognises a path reads it.
    Format("EDF", (*_EDF, ".edf.gz", ".bdf.gz", ".rec.gz", ".edfz"), open_edf),
    Format("BrainVision", (".vhdr",), through_mne.open_brainvision,
           members=(".eeg", ".dat", ".vmrk"), files=through_mne.triplet),
    Format("FIF", (".fif", ".fif.gz"), through_mne.open_fif, files=through_mne.fif_parts),
    Format("EEGLAB", (".set",), through_mne.open_eeglab, members=(".fdt",)),
    Format("Micromed", (".trc",), clinical.open_micromed, export="EDF+"),
    Format("Nihon Kohden", (".eeg",), clinical.open_nihon_kohden,
           members=clinical.NIHON_KOHDEN, find=clinical.find_nihon_kohden, export="EDF+"),
    Format("Neuroscope", (".dat", ".eeg", ".lfp"), neuroscope.open_neuroscope, _RATE,
           find=neuroscope.find, files=neuroscope.pair),
    Format("Persyst", (".lay",), clinical.open_persyst,
           members=(".dat",), files=clinical.persyst_files, export="EDF+"),
    Format("Nicolet", (".data",), clinical.open_nicolet, members=(".head",), export="EDF+"),
    Format("Curry", (".cdt", ".dap"), clinical.open_curry, members=_CURRY, export="EDF+"),
    Format("MEF3", (".mefd",), clinical.open_mef, export="EDF+, or as MEF3 without a password"),
    Format("Neuralynx", (".ncs",), neuralynx.open_neuralynx,
           find=neuralynx.find, files=neuralynx.neuralynx_files),
    Format("Open Ephys", (".oebin", ".continuous"), animal.open_open_ephys, _STREAM,
           find=animal.find_open_ephys, files=animal.open_ephys_files, export="NWB"),
    Format("Intan", (".rhd", ".rhs"), animal.open_intan, _STREAM,
           find=animal.find_intan, files=animal.intan_files, export="NWB"),
    Format("SpikeGLX", (".bin",), animal.open_spikeglx, _STREAM,
           find=animal.find_spikeglx, files=animal.spikeglx_files, export="NWB"),
    Format("Blackrock", animal.NSX, animal.open_blackrock, _STREAM,
           find=animal.find_blackrock, files=animal.blackrock_files, export="NWB"),
    Format("Spike2", (".smr",), animal.open_spike2, _STREAM, export="EDF"),
    Format("Plexon", (".plx",), animal.open_plexon, _STREAM, export="NWB"),
    Format("XDF", (".xdf", ".xdfz", ".xdf.gz"), open_xdf, _STREAM),
    Format("NWB", (".nwb",), open_nwb, _STREAM),
    Format("netCDF", netcdf.SUFFIXES, netcdf.open_netcdf, _BOTH),
    Format("an array", variables.SUFFIXES, open_matrix, _BOTH),
    Format("a table", (".csv", ".tsv", ".txt", ".tab", ".asc", ".xlsx"), open_delimited, _RATE),
    Format("a format of MNE's", (".gdf", ".cnt", ".mff", ".nedf", ".sqd", ".con", ".ds"),
           through_mne.open_with_mne, export="FIF or EDF+"),
    # Last, so that it can say which header is missing.
    Format("Neuroscope", (".dat", ".eeg", ".lfp"), neuroscope.open_neuroscope, _RATE,
           files=neuroscope.pair),
)
# fmt: on


def identify(path: Path) -> tuple[Format | None, Path]:
    """The format of a path, and what to open for it: given the .eeg of a .vhdr, the .vhdr."""
    plain_folder = path.is_dir() and suffix_of(path) not in (".mff", ".ds", ".mefd")
    for each in FORMATS:
        if (each.find or not plain_folder) and (main := each.main_file(path)):
            return each, main
    return None, path

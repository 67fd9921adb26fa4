"""Files that dynconn knows and cannot use: what each is, and the way to one that it can."""

from pathlib import Path

from dynconn.core.errors import InputError
from dynconn.io.files import existing, suffix_of

_EDF = "Export it as EDF+ from"
_BY_SUFFIX = {
    ".e": f"a Natus NicoletOne study. {_EDF} the Nicolet reader",
    ".erd .ent .etc .stc .snc .epo": f"part of a Natus (XLTEK) study. {_EDF} NeuroWorks",
    ".ezdata .ezdataindex .arc .flex": f"a Cadwell study. {_EDF} Arc",
    ".sig .sts": f"a Stellate Harmonie recording. {_EDF} Harmonie",
    ".sdy .rda2": f"a Compumedics ProFusion study. {_EDF} ProFusion",
    ".m00": f"a text export of Nihon Kohden. Give the .EEG file, or {_EDF.lower()} Neuroworkbench",
    ".mef": "one channel in MEF 2. Convert the session to MEF3 or EDF",
    ".timd .segd .tdat .tmet .tidx": "part of a MEF3 session. Give the whole .mefd folder",
    ".medd": "a MED session. Convert it to EDF with Dark Horse Neuro's tools",
    ".dcm": f"a DICOM file. If it holds EEG, {_EDF.lower()} the viewer",
    ".hea": "a WFDB record of PhysioNet. Convert it with `mit2edf`",
    ".acq": f"a BIOPAC recording. {_EDF} AcqKnowledge",
    ".adicht": f"a LabChart recording. {_EDF} LabChart",
    ".avg": "a Neuroscan average, without single trials. Give the continuous .cnt file",
    ".smrx": "a 64-bit Spike2 file. In Spike2, export it as a 32-bit .smr file or as EDF",
    ".pl2": "a Plexon PL2 file, which only Plexon's library reads. Convert it to .plx in PlexUtil",
    ".nex .nex5": "a NeuroExplorer file. Export its continuous variables to a .mat file",
    ".tsq .tev .tbk .tdx .sev": f"part of a Tucker-Davis block. {_EDF} OpenBridge",
    ".mcd .msrd": f"a Multi Channel Systems recording. {_EDF} Multi Channel DataManager",
    ".abf": "an Axon file. Save its traces as text from Clampfit",
    ".cbin": "a compressed SpikeGLX file. Unpack it with `mtsdecomp`",
    ".kwd .kwik .kwx": "a Kwik file. Save its samples as .npy or convert it to NWB",
    ".nrd": "raw data of Neuralynx. Play it back in Cheetah to write .ncs files",
    ".ntt .nse .nst": "a Neuralynx file of spikes. Give the .ncs files or their folder",
    ".nev": "a file of events or spikes. Give the .nsX file (Blackrock) or the folder (Neuralynx)",
    ".bin": "samples without a header. Put SpikeGLX's .meta beside it, or save them as .npy",
    ".zarr": "a Zarr store. Only fields are read from Zarr; export a recording as NWB in HDF5",
    ".nii .nii.gz .grib .grb .grib2": "a field. Read it with `read_field`, or under `fields`",
    ".xls .ods": "a spreadsheet. Save the sheet of samples as CSV or .xlsx",
    ".parquet .feather": "a table in a binary format. Save it as CSV or netCDF",
    ".pkl .pickle": "a Python pickle, which is never loaded. Save the array with `numpy.save`",
    ".zip .tar .tgz .tar.gz .7z .rar .bz2 .xz": "an archive. Unpack it",
}
_BY_START = {
    (".rec", b"<"): "a SpikeGadgets recording. Convert it to NWB with trodes_to_nwb",
    (".trc", b"#9"): "a LeCroy oscilloscope's trace. Export it as CSV",
    (".eeg", b"Version 3.0"): "a Neuroscan file of epochs. Save it as .set in EEGLAB",
    (".cnt", b"RIFF"): f"an ANT Neuro recording. {_EDF} eego",
    (".cnt", b"RF64"): f"an ANT Neuro recording. {_EDF} eego",
}
_BY_PARTNER = {".dat": [".hea"], ".eeg": [".erd", ".stc"]}
"""The files of the same name that tell what one with this suffix is."""


def refuse_if_known(path: Path) -> None:
    """Refuse a file by its suffix, if that is of a format that cannot be used."""
    for suffixes, verdict in _BY_SUFFIX.items():
        if suffix_of(path) in suffixes.split():
            raise InputError(f"{path.name}: it is {verdict}.")
    if suffix_of(path).endswith(".gz"):
        raise InputError(f"{path.name}: it is compressed. Unpack it with `gunzip`.")


def refuse_if_lookalike(path: Path) -> None:
    """Refuse a file that has the suffix of a format that is read, but is of another."""
    if not path.is_file():
        return
    with path.open("rb") as stream:
        head = stream.read(16)
    for (suffix, start), verdict in _BY_START.items():
        if suffix_of(path) == suffix and head.startswith(start):
            raise InputError(f"{path.name}: it is {verdict}.")
    for partner in existing(path, _BY_PARTNER.get(suffix_of(path), [])):
        refuse_if_known(partner)

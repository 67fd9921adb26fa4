"""Writing simulated recordings in the formats that real ones come in."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from dynconn.core.atomic import atomic
from dynconn.core.errors import InputError
from dynconn.data.containers import as_recording
from dynconn.io.files import PathLike


def write_edf(
    path: PathLike, recording: xr.DataArray, annotations: Mapping[str, float] | None = None
) -> None:
    """Write a recording as EDF+, each channel in 16 bits over its own range.

    `annotations` maps a text to its time in seconds from the first sample. Values under 1 are
    taken for volts and stored with a prefix, so that they read back as they were.
    """
    import edfio

    path, recording = Path(path), as_recording(recording, gaps=False)
    sfreq, values = recording.attrs["sfreq"], recording.values
    if not np.isfinite(values).all():
        raise InputError(f"{path.name}: EDF cannot hold missing values. Write netCDF instead.")
    peak = np.abs(values).max()
    unit, scale = ("nV", 1e9) if peak < 1e-6 else ("uV", 1e6) if peak < 1 else ("", 1.0)
    try:
        signals = [
            edfio.EdfSignal(scale * column, sfreq, label=str(name), physical_dimension=unit)
            for name, column in zip(recording["channel"].values, values.T, strict=True)
        ]
        edf = edfio.Edf(
            signals,
            data_record_duration=_record_duration(len(values), sfreq),
            annotations=[
                edfio.EdfAnnotation(float(time), None, text)
                for text, time in (annotations or {}).items()
            ],
        )
    except ValueError as error:
        raise InputError(f"{path.name}: EDF cannot hold this recording ({error}).") from error
    with atomic(path) as partial:
        edf.write(partial)


def _record_duration(n_times: int, sfreq: float) -> float:
    """The duration nearest 1 s that divides the recording and fits EDF's eight characters."""
    lengths = np.arange(1, min(n_times, 60 * sfreq) + 1, dtype=int)
    durations = (lengths[n_times % lengths == 0] / sfreq).tolist()
    exact = [duration for duration in durations if len(repr(duration)) <= 8]
    if not exact:
        raise ValueError(f"{n_times} samples at {sfreq:g} Hz fill no whole number of records")
    return float(min(exact, key=lambda duration: abs(np.log(duration))))


def write_neuroscope(
    path: PathLike, blocks: Iterable[NDArray[np.int16]], sfreq: float, n_channels: int
) -> None:
    """Write int16 blocks (time, channel), one after another, and the .xml header beside them."""
    path = Path(path)
    with atomic(path) as partial, partial.open("wb") as stream:
        for block in blocks:
            if block.dtype != np.int16 or block.shape[1:] != (n_channels,):
                raise InputError(
                    f"{path.name}: each block must be int16 (time, {n_channels}), not "
                    f"{block.dtype} {block.shape}."
                )
            stream.write(np.ascontiguousarray(block, "<i2").data)
        with atomic(path.with_suffix(".xml")) as header:
            _neuroscope_header(sfreq, n_channels).write(header, "utf-8", xml_declaration=True)


def _neuroscope_header(sfreq: float, n_channels: int) -> ElementTree.ElementTree:
    add = ElementTree.SubElement
    root = ElementTree.Element("parameters", version="1.0")
    system = add(root, "acquisitionSystem")
    settings = {"nBits": 16, "nChannels": n_channels, "samplingRate": sfreq}
    for tag, value in (settings | {"voltageRange": 20, "amplification": 1000, "offset": 0}).items():
        add(system, tag).text = f"{value:.15g}"
    add(add(root, "fieldPotentials"), "lfpSamplingRate").text = f"{sfreq:.15g}"
    group = add(add(add(root, "anatomicalDescription"), "channelGroups"), "group")
    for channel in range(n_channels):
        add(group, "channel", skip="0").text = str(channel)
    ElementTree.indent(root)
    return ElementTree.ElementTree(root)

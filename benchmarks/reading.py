"""Reading 20 s out of 1 GB and 10 GB files, lowering a wide-band hour, and preprocessing.

The files are sparse: a real header, then a hole that reads as zeros. They take no disk space, and
the times leave out a real disk's delays. Each read runs in a new process and includes imports.
Name some of `spans`, `wide_band` and `preprocessing` to run only those.
"""

import json
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from harness import cpu_seconds, in_fresh_process, show

SFREQ, N_CHANNELS, SPAN = 1000, 128, 20
WIDE_SFREQ, WIDE_CHANNELS = 30_000, 64


def grow(path: Path, n_bytes: int) -> None:
    with path.open("ab") as stream:
        stream.truncate(stream.tell() + n_bytes)


def edf(path: Path, n_times: int) -> None:
    import edfio

    signals = [edfio.EdfSignal(np.zeros(SFREQ), SFREQ, label=f"c{i}") for i in range(N_CHANNELS)]
    content = edfio.Edf(signals, annotations=[edfio.EdfAnnotation(0, None, "onset")]).to_bytes()
    n_records, record_size = n_times // SFREQ, len(content) - 256 * (N_CHANNELS + 2)
    path.write_bytes(content[:236] + f"{n_records:<8}".encode() + content[244:])
    grow(path, (n_records - 1) * record_size)


def brainvision(path: Path, n_times: int) -> None:
    channels = "".join(f"Ch{i + 1}=c{i},,1,uV\n" for i in range(N_CHANNELS))
    path.write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\n"
        f"DataFile={path.stem}.eeg\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        f"NumberOfChannels={N_CHANNELS}\nSamplingInterval={1e6 / SFREQ}\n"
        f"[Binary Infos]\nBinaryFormat=INT_16\n[Channel Infos]\n{channels}"
    )
    grow(path.with_suffix(".eeg"), 2 * N_CHANNELS * n_times)


def neuroscope(path: Path, n_times: int) -> None:
    from dynconn.io.writers import write_neuroscope

    write_neuroscope(path, [], SFREQ, N_CHANNELS)
    grow(path, 2 * N_CHANNELS * n_times)


def npy(path: Path, n_times: int) -> None:
    np.lib.format.open_memmap(path, "w+", np.int16, (N_CHANNELS, n_times))


def hole(group: Any, name: str, shape: tuple[int, int]) -> Any:
    """A contiguous HDF5 dataset of which only the last value is written."""
    dataset = group.create_dataset(name, shape, np.int16, fill_time="never")
    dataset[-1, -1] = 1
    return dataset


def matlab(path: Path, n_times: int) -> None:
    import h5py

    with h5py.File(path, "w", userblock_size=512) as file:
        hole(file, "lfp", (n_times, N_CHANNELS)).attrs["MATLAB_class"] = b"int16"


def nwb(path: Path, n_times: int) -> None:
    import h5py

    with h5py.File(path, "w") as file:
        series = file.create_group("acquisition/lfp")
        series.attrs["neurodata_type"] = "ElectricalSeries"
        series.create_dataset("starting_time", data=0.0).attrs["rate"] = SFREQ
        hole(series, "data", (n_times, N_CHANNELS))


def netcdf(path: Path, n_times: int) -> None:
    import netCDF4

    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("time", n_times)
        file.createDimension("channel", N_CHANNELS)
        time = file.createVariable("time", "f8", ["time"], fill_value=False)
        for first in range(0, n_times, 1_000_000):
            time[first : first + 1_000_000] = np.arange(first, min(first + 1e6, n_times)) / SFREQ
        file.createVariable("lfp", "i2", ["time", "channel"], fill_value=False)[-1, -1] = 1


FORMATS: dict[str, tuple[str, Callable[[Path, int], None]]] = {
    "EDF+": ("a.edf", edf),
    "BrainVision": ("b.vhdr", brainvision),
    "Neuroscope": ("c.lfp", neuroscope),
    ".npy (channel, time)": ("d.npy", npy),
    ".mat v7.3": ("e.mat", matlab),
    "netCDF 4 with time stamps": ("f.nc", netcdf),
    "NWB": ("g.nwb", nwb),
}


def with_dynconn(path: Path, start: int) -> None:
    from dynconn.io.recordings import read_recording

    recording = read_recording(path, sfreq=SFREQ, start=start, stop=start + SPAN)
    assert recording.shape == (SPAN * SFREQ, N_CHANNELS)


def with_mne(path: Path, start: int) -> None:
    import mne

    raw = mne.io.read_raw(path, verbose="critical")
    assert raw.get_data(tmin=start, tmax=start + SPAN).shape == (N_CHANNELS, SPAN * SFREQ)


def spans() -> None:
    rows = []
    for name, (file_name, write) in FORMATS.items():
        for reader in [with_dynconn, with_mne][: 2 if name in ("EDF+", "BrainVision") else 1]:
            row: dict[str, object] = {"format": name, "reader": reader.__name__[5:]}
            for gigabytes in 1, 10:
                seconds = round(gigabytes * 1e9 / (2 * N_CHANNELS * SFREQ))
                with tempfile.TemporaryDirectory() as folder:
                    write(path := Path(folder, file_name), seconds * SFREQ)
                    cpu, peak = in_fresh_process(reader, path, seconds // 2)
                row |= {f"{gigabytes} GB: CPU s": cpu, f"{gigabytes} GB: peak MB": peak}
            rows.append(row)
    show(f"Reading {SPAN} s of {N_CHANNELS} channels at {SFREQ} Hz (target: under 500 MB)", rows)


def wide_neuroscope(folder: Path, n_times: int) -> Path:
    from dynconn.io.writers import write_neuroscope

    write_neuroscope(folder / "a.dat", [], WIDE_SFREQ, WIDE_CHANNELS)
    grow(folder / "a.dat", 2 * WIDE_CHANNELS * n_times)
    return folder / "a.dat"


def wide_open_ephys(folder: Path, n_times: int) -> Path:
    (stream := folder / "experiment1/recording1/continuous/probe").mkdir(parents=True)
    grow(stream / "continuous.dat", 2 * WIDE_CHANNELS * n_times)
    numbers = np.lib.format.open_memmap(stream / "sample_numbers.npy", "w+", np.int64, (n_times,))
    numbers[-1] = n_times - 1
    channels = [
        {"channel_name": f"CH{i}", "bit_volts": 0.195, "units": "uV"} for i in range(WIDE_CHANNELS)
    ]
    signals = [{"folder_name": "probe/", "sample_rate": WIDE_SFREQ, "channels": channels}]
    (stream.parents[1] / "structure.oebin").write_text(json.dumps({"continuous": signals}))
    return folder


def lowered(path: Path, sfreq: float) -> None:
    from dynconn.io.recordings import read_recording

    assert read_recording(path, resample=sfreq).shape == (3600 * sfreq, WIDE_CHANNELS)


def wide_band() -> None:
    rows = []
    for write in wide_neuroscope, wide_open_ephys:
        with tempfile.TemporaryDirectory() as folder:
            cpu, peak = in_fresh_process(lowered, write(Path(folder), 3600 * WIDE_SFREQ), 500)
        result = 3600 * 500 * WIDE_CHANNELS * 8 / 2**20
        rows.append(
            {"format": write.__name__[5:], "CPU s": cpu, "peak MB": peak, "result MB": result}
        )
    show("An hour of 64 channels at 30 kHz, read at 500 Hz (target: under 2 GB)", rows)


def beside_mne(seconds: int, n_channels: int, sfreq: int) -> dict[str, object]:
    """MNE's notch, resampler and average reference do the same job, but look for no faults."""
    import mne

    import dynconn as dc
    from dynconn.core.notes import quietly

    hum = np.sin(2 * np.pi * 60 * np.arange(seconds * sfreq) / sfreq)
    samples = np.random.default_rng(0).normal(size=(len(hum), n_channels)) + hum[:, None]
    recording, info = dc.as_recording(samples, sfreq), mne.create_info(n_channels, sfreq, "ecog")
    raw = mne.io.RawArray(np.ascontiguousarray(samples.T), info, verbose=False)
    steps: dict[str, Callable[[], object]] = {
        "dynconn": lambda: dc.preprocess(recording, line=60),
        "dynconn, finding the mains": lambda: dc.preprocess(recording),
        "MNE": lambda: raw.copy().notch_filter([60, 120, 180]).resample(200).set_eeg_reference(),
    }
    with quietly(), mne.use_log_level("error"):  # In turns, so that all meet the same load.
        rounds = [[cpu_seconds(step) for step in steps.values()] for _ in range(5)]
    size: dict[str, object] = {"seconds": seconds, "channels": n_channels, "Hz": sfreq}
    return size | dict(zip(steps, np.min(rounds, axis=0), strict=True))


def preprocessing() -> None:
    sizes = (20, 94, 1000), (200, 94, 1000), (100, 64, 512), (60, 64, 2048), (5, 64, 30_000)
    show("Preprocessing: the least CPU s of 5 (target: MNE's)", (beside_mne(*x) for x in sizes))


if __name__ == "__main__":
    for benchmark in spans, wide_band, preprocessing:
        if benchmark.__name__ in sys.argv or not sys.argv[1:]:
            benchmark()

"""A study's channels as its one reading of them left them, on disk."""

from dataclasses import dataclass
from hashlib import md5
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import NDArray


@dataclass(frozen=True)
class Traces:
    """A folder of whole channels at the rate of the analysis. Only one need be in memory."""

    folder: Path

    def put(self, session: int, recording: xr.DataArray) -> None:
        """Keep each channel less its mean: an offset between sessions would pass for memory."""
        self.folder.mkdir(parents=True, exist_ok=True)
        whole = recording.to_numpy()
        thinned = whole[:: len(whole) // 100_000 + 1]
        spreads = thinned.std(axis=0, where=np.isfinite(thinned))
        for name, trace, spread in zip(recording.indexes["channel"], whole.T, spreads, strict=True):
            centred = trace - trace.mean(where=np.isfinite(trace))
            np.save(self._path(session, name, "samples"), centred.astype(np.float32))
            np.save(self._path(session, name, "spread"), spread)

    def samples(self, session: int, channel: str) -> NDArray[np.float32]:
        """A channel, mapped from the disk: only what is used of it is read."""
        return np.asarray(np.load(self._path(session, channel, "samples"), mmap_mode="r"))

    def spread(self, session: int, channel: str) -> float:
        """Its standard deviation."""
        return float(np.load(self._path(session, channel, "spread")))

    def _path(self, session: int, channel: str, part: str) -> Path:
        return self.folder / f"{session}_{md5(channel.encode()).hexdigest()}_{part}.npy"

"""Epoched files, as recordings in which a gap follows every epoch."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dynconn.data.clock import Clock, Fetch, Run
from dynconn.io.formats.lazy import in_memory
from dynconn.io.source import EPOCH, Source, annotation_table


def epoched_source(
    path: Path,
    format_name: str,
    sfreq: float,
    channels: list[str],
    epochs: Sequence[Fetch],
    lengths: Sequence[int],
    starts: Sequence[float],
    labels: Sequence[str] | None = None,
) -> Source:
    """Lay epochs end to end, each followed by as many NaN as the longest has samples.

    No lag that fits within an epoch can then reach the next. `starts` holds each epoch's first
    time relative to its event; the events become annotations, as do their `labels`.
    """
    stored = np.cumsum([0, *lengths]).tolist()
    runs = [Run(stored[i] + i * max(lengths), stored[i], n) for i, n in enumerate(lengths)]

    def fetch(picks: list[int], first: int, last: int) -> NDArray[Any]:
        epoch = int(np.searchsorted(stored, first, "right")) - 1  # A run is never left.
        return epochs[epoch](picks, first - stored[epoch], last - stored[epoch])

    events = [run.position / sfreq - start for run, start in zip(runs, starts, strict=True)]
    labels = list(labels) if labels is not None else []
    marks = [(time, 0.0, EPOCH) for time in events]
    for time, label in zip(events, labels, strict=False):  # "left/loud" also answers to each tag.
        marks += [(time, 0.0, text) for text in dict.fromkeys([label, *label.split("/")])]
    return Source(
        path,
        f"{format_name}, epoched",
        Clock(sfreq, runs),
        channels,
        fetch,
        annotations=annotation_table(marks),
        epoch_labels=labels,
        epoch_starts=[float(start) for start in starts],
    )


def panel_source(
    path: Path,
    format_name: str,
    sfreq: float,
    channels: list[str],
    panel: Any,
    start: float,
    labels: Sequence[str] | None = None,
) -> Source:
    """An epoched source from an array (trial, time, channel), which may be lazy."""
    panel = in_memory(panel)

    def epoch(trial: int) -> Fetch:
        return lambda picks, first, last: panel.slab(0, trial, trial + 1)[0, first:last][:, picks]

    n_trials, n_times, _ = panel.shape
    epochs = [epoch(trial) for trial in range(n_trials)]
    return epoched_source(
        path, format_name, sfreq, channels, epochs, [n_times] * n_trials, [start] * n_trials, labels
    )

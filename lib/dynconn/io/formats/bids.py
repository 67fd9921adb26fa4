"""BIDS sidecars: channel types, bad channels, events and electrodes in tables beside a file."""

import json
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dynconn.core.errors import InputError
from dynconn.data.channels import MARKED_BAD, NOT_BRAIN, listing
from dynconn.data.clock import RATE_TOLERANCE
from dynconn.data.spans import ONLY_ON, Mark, is_bad
from dynconn.io.source import Source, annotation_table, folded
from dynconn.io.tables import find_column, numbers_in, read_positions, read_table
from dynconn.io.text.decoding import MISSING, read_text

_BRAIN_TYPES = re.compile(r"(?i)eeg|ecog|seeg|dbs|lfp|meg(mag|grad\w*)|nirs\w*|n/a|")
_INNER_FOLDER = re.compile(r"(sub|ses)-[^_]+|i?eeg|meg|nirs")


def sidecars(path: Path) -> list[Path]:
    """The channels, events and electrodes tables of a file, and then its JSON descriptions.

    By the inheritance principle a sidecar applies if the file's name has all its entities, such as
    "sub-01". Of tables, the nearest and most specific one wins; descriptions are merged, the
    nearest last. Outside BIDS, "x_events.tsv" serves "x.edf".
    """
    stem = path.name.removesuffix(".gz").rsplit(".", 1)[0]
    kinds = "channels", "events", "electrodes"
    tables = [table for kind in kinds for table in _inherited(path, stem, f"{kind}.tsv")[-1:]]
    suffix = re.fullmatch(r"sub-.*_(i?eeg|meg)", stem)
    return tables + (_inherited(path, stem, f"{suffix[1]}.json") if suffix else [])


def _inherited(path: Path, stem: str, ending: str) -> list[Path]:
    """The sidecars with this ending that apply, from the farthest and least specific."""
    found = []
    for folder in reversed([path.parent, *(_above(path) if stem.startswith("sub-") else [])]):
        fitting = (each for each in folder.glob("*.*") if _fit(each, stem, ending))
        found += sorted(sorted(fitting, reverse=True), key=lambda each: _fit(each, stem, ending))
    return found


def _above(path: Path) -> Iterator[Path]:
    """The folders above a file's own, up to the dataset's, which need not have a description."""
    folder = Path(os.path.abspath(path)).parent  # noqa: PTH100  (DataLad's links lead elsewhere)
    while _INNER_FOLDER.fullmatch(folder.name):
        yield (folder := folder.parent)


def _fit(sidecar: Path, stem: str, ending: str) -> tuple[int, ...]:
    """Nothing if a sidecar does not apply to a recording; otherwise larger if more specific."""
    *parts, last = _entities(sidecar.name)
    own = {part for part in parts if not part.startswith("space-")}
    inherited = own <= set(_entities(stem)) and all("-" in part for part in own)
    applies = parts == _entities(stem) or (inherited and stem.startswith("sub-"))
    return (len(own), -len(parts)) if applies and last.lower() == ending else ()


def _entities(name: str) -> list[str]:
    """The parts of a name. An index is a number, so that run-01 is run-1."""
    return re.sub(r"(?<=run-)0+(?=\d)", "", name).split("_")


def apply_sidecars(source: Source) -> None:
    """Let the files beside a recording add to, and overrule, what its header says."""
    appliers = {"channels": _apply_channels, "events": _apply_events}
    description: dict[str, Any] = {}
    for path in sidecars(source.path):
        kind = path.stem.split("_")[-1].lower()
        try:
            if path.suffix.lower() == ".json":
                description |= _read_description(path)
            else:
                appliers.get(kind, _apply_electrodes)(source, path)
        except InputError as error:
            if kind in appliers and source.path.name.startswith("sub-"):
                raise  # Without it, bad channels would be used or onsets be wrong.
            source.remarks.append(f"a table beside it is not used. {error}")
    with suppress(TypeError, ValueError):  # A value may be "n/a".
        _apply_description(source, description)


def _read_description(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(read_text(path)))
    except (OSError, TypeError, ValueError) as error:
        raise InputError(f"{path.name}: it is not a JSON object ({error}).") from None


def _apply_description(source: Source, description: dict[str, Any]) -> None:
    """Epochs that are stored end to end get their joins, and the rate is compared."""
    stated = float(description.get("SamplingFrequency", source.sfreq))
    if all(abs(stated / rate - 1) > RATE_TOLERANCE for rate in [source.sfreq, *source.rates]):
        source.doubts.append(
            f"its header says {source.sfreq:g} Hz, which is used, but its JSON sidecar {stated:g}."
        )
    length = float(description.get("EpochLength", 0))
    epoched = description.get("RecordingType") == "epoched"
    if epoched and length * source.sfreq > 1 and not source.epoch_starts:
        joins = [(time, 0.0, "boundary") for time in np.arange(length, source.duration, length)]
        source.annotations = annotation_table(source.marks + joins)


def _apply_electrodes(source: Source, path: Path) -> None:
    positions = read_positions(path)
    source.positions = positions if len(positions) else source.positions


def _column(table: pd.DataFrame, name: str, path: Path) -> str:
    if (column := find_column(table, [name])) is None:
        raise InputError(f"{path.name}: it has no column {name!r}, which BIDS requires. Add it.")
    return column


def _apply_channels(source: Source, path: Path) -> None:
    table = read_table(path, ("name", "type", "status")).rename(columns=str.casefold)
    names = _as_in_source(table[_column(table, "name", path)].tolist(), source, path)
    for name, row in zip(names, table.to_dict("records"), strict=True):
        if name not in source.channels:
            continue
        channel, kind = source.channels.index(name), row.get("type", "").casefold()
        # An intracranial type outweighs a name such as DC1, but converters often mistype the heart.
        intracranial = kind in ("ecog", "seeg", "dbs") and not re.search(r"(?i)e[ck]g", name)
        if not _BRAIN_TYPES.fullmatch(kind):
            source.left_out[channel] = NOT_BRAIN
        elif row.get("status", "").casefold() == "bad":
            source.left_out[channel] = MARKED_BAD
        elif intracranial and source.left_out.get(channel) == NOT_BRAIN:
            del source.left_out[channel]


def _as_in_source(names: list[str], source: Source, path: Path) -> list[str]:
    """A table's channel names, matched by their order if it merely spells them differently."""
    own = source.channels
    if len(names) == len(own) and set(names) != set(own):
        differing = [i for i, name in enumerate(names) if name != own[i]]
        if all(names[i] not in own or names.count(names[i]) > 1 for i in differing):
            source.remarks.append(
                f"{path.name} spells {len(differing)} channels differently, such as "
                f"{names[differing[0]]!r} for {own[differing[0]]!r}. They are matched "
                "by their order, and answer to both names."
            )
            source.aliases |= {names[i]: own[i] for i in differing}
            return own
    if unmatched := sorted(set(names) ^ set(own)):
        source.doubts.append(
            f"{len(unmatched)} channels are in only one of the file and {path.name}: "
            f"{listing(unmatched)}. Their type and status are unknown."
        )
    return names


def _apply_events(source: Source, path: Path) -> None:
    """The table's events replace the file's own annotations of the same text."""
    if path.exists() and not read_text(path).strip():
        return
    rows = [mark for event in _events(path) for mark in _marks(source, *event)]
    listed = {folded(text) for _, _, text in rows}
    own = [
        (onset, duration, text)
        for onset, duration, text in source.marks
        if not {folded(text), folded(text.split("/", 1)[-1])} & listed
    ]
    source.annotations = annotation_table(rows + own)


def _events(path: Path) -> list[tuple[float, float, str, str]]:
    """The onset, duration, text and channels of each row that has an onset."""
    table = read_table(path, ("onset", "duration", "trial_type"))
    table = table.rename(columns=lambda name: re.sub("[ -]", "_", name.casefold()))
    onsets = numbers_in(table, _column(table, "onset", path))
    durations = numbers_in(table, "duration") if "duration" in table else np.zeros(len(table))
    labels = table[[name for name in ("trial_type", "eventtype", "value") if name in table]]
    texts = [
        next((cell for cell in cells if cell.casefold() not in MISSING), "event")
        for cells in labels.to_numpy().tolist()
    ]
    channels = table["channel"] if "channel" in table else [""] * len(table)
    events = zip(onsets, np.nan_to_num(durations), texts, channels, strict=True)
    return [event for event in events if np.isfinite(event[0])]


def _marks(source: Source, onset: float, duration: float, text: str, channels: str) -> list[Mark]:
    """An event as an annotation, or as one for each channel if it says that only those are bad."""
    named = [name for name in re.split(r"\s*[,|]\s*", channels) if name in source.channels]
    texts = [f"{text}{ONLY_ON}{name}" for name in named] if named and is_bad(text) else [text]
    return [(onset, duration, each) for each in texts]

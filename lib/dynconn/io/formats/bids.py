"""BIDS sidecars: channel types, bad channels, events and electrodes in tables beside a file."""

import re
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from dynconn.core.errors import InputError
from dynconn.data.channels import MARKED_BAD, NOT_BRAIN, listing
from dynconn.io.source import Source, annotation_table, folded
from dynconn.io.tables import find_column, numbers_in, read_positions, read_table
from dynconn.io.text.decoding import MISSING

_BRAIN_TYPES = re.compile(r"(?i)eeg|ecog|seeg|dbs|lfp|meg(mag|grad\w*)|nirs\w*|n/a|")


def sidecars(path: Path) -> dict[str, Path]:
    """The channels, events and electrodes tables that apply to a file.

    By the inheritance principle a table applies if the file's name has all its entities, such as
    "sub-01"; the nearest and most specific one wins. Outside BIDS, "x_events.tsv" serves "x.edf".
    """
    stem = path.name.removesuffix(".gz").rsplit(".", 1)[0]
    found: dict[str, Path] = {}
    folders = list(path.absolute().parents[:4])
    roots = [i for i, each in enumerate(folders) if (each / "dataset_description.json").exists()]
    folders = folders[: roots[0] + 1 if roots and stem.startswith("sub-") else 1]
    for kind, folder in product(("channels", "events", "electrodes"), [path.parent, *folders[1:]]):
        if fits := [table for table in sorted(folder.glob(f"*_{kind}.tsv")) if _fit(table, stem)]:
            found.setdefault(kind, max(fits, key=lambda table: _fit(table, stem)))
    return found


def _fit(table: Path, stem: str) -> tuple[int, ...]:
    """Nothing if a table does not apply to a recording; otherwise larger if more specific."""
    parts = table.name.split("_")[:-1]
    own = {part for part in parts if not part.startswith("space-")}
    inherited = own <= set(stem.split("_")) and all("-" in part for part in own)
    applies = "_".join(parts) == stem or (inherited and stem.startswith("sub-"))
    return (len(own), -len(parts)) if applies else ()


def apply_sidecars(source: Source) -> None:
    """Let the tables beside a recording add to, and overrule, what its header says."""
    appliers = {"channels": _apply_channels, "events": _apply_events}
    for kind, table in sidecars(source.path).items():
        try:
            appliers.get(kind, _apply_electrodes)(source, table)
        except InputError as error:
            if kind != "electrodes" and table.name.startswith(("sub-", "task-")):
                raise  # Without it, bad channels would be used or onsets be wrong.
            source.remarks.append(f"a table beside it is not used. {error}")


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
    table = read_table(path, ("onset", "duration", "trial_type")).rename(columns=str.casefold)
    onsets = numbers_in(table, _column(table, "onset", path))
    durations = numbers_in(table, "duration") if "duration" in table else np.zeros(len(table))
    labels = table[[name for name in ("trial_type", "eventtype", "value") if name in table]]
    texts = [
        next((cell for cell in cells if cell.casefold() not in MISSING), "event")
        for cells in labels.to_numpy().tolist()
    ]
    rows = [
        row
        for row in zip(onsets, np.nan_to_num(durations), texts, strict=True)
        if np.isfinite(row[0])
    ]
    listed = {folded(text) for _, _, text in rows}
    own = [
        row
        for row in source.annotations.itertuples(index=False, name=None)
        if not {folded(row[2]), folded(row[2].split("/", 1)[-1])} & listed
    ]
    source.annotations = annotation_table(rows + own)

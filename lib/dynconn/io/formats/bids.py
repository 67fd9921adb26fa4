"""BIDS sidecars: channel types, bad channels, events and electrodes in tables beside a file."""

import re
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
    entities, found = set(stem.split("_")), {}
    folders = list(path.absolute().parents[:4])
    roots = [i for i, each in enumerate(folders) if (each / "dataset_description.json").exists()]
    for kind in "channels", "events", "electrodes":
        for folder in folders[: roots[0] + 1 if roots and stem.startswith("sub-") else 1]:
            fits = {}
            for table in sorted(folder.glob(f"*_{kind}.tsv")):
                parts = table.name.split("_")[:-1]
                own = {part for part in parts if not part.startswith("space-")}
                inherited = own <= entities and all("-" in part for part in own)
                if "_".join(parts) == stem or (inherited and stem.startswith("sub-")):
                    fits[table] = (len(own), -len(parts))
            if fits:
                best = max(fits, key=fits.__getitem__)
                found[kind] = path.parent / best.name if folder == folders[0] else best
                break
    return found


def apply_sidecars(source: Source) -> None:
    """Let the tables beside a recording add to, and overrule, what its header says."""
    appliers = {
        "channels": _apply_channels,
        "events": _apply_events,
        "electrodes": _apply_electrodes,
    }
    for kind, table in sidecars(source.path).items():
        try:
            appliers[kind](source, table)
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
    names = table[_column(table, "name", path)].tolist()
    position = {name: i for i, name in enumerate(source.channels)}
    if len(names) == len(position) and set(names) != set(position):
        differing = [i for i, name in enumerate(names) if name != source.channels[i]]
        if all(names[i] not in position or names.count(names[i]) > 1 for i in differing):
            source.remarks.append(
                f"{path.name} spells {len(differing)} channels differently, such as "
                f"{names[differing[0]]!r} for {source.channels[differing[0]]!r}. They are matched "
                "by their order, and answer to both names."
            )
            source.aliases |= {names[i]: source.channels[i] for i in differing}
            names = source.channels
    if unmatched := sorted(set(names) ^ set(position)):
        source.doubts.append(
            f"{len(unmatched)} channels are in only one of the file and {path.name}: "
            f"{listing(unmatched)}. Their type and status are unknown."
        )
    for name, row in zip(names, table.to_dict("records"), strict=True):
        if name in position and not _BRAIN_TYPES.fullmatch(row.get("type", "")):
            source.left_out[position[name]] = NOT_BRAIN
        elif name in position and row.get("status", "").casefold() == "bad":
            source.left_out[position[name]] = MARKED_BAD
        elif name in position and row.get("type", "").casefold() in ("ecog", "seeg", "dbs"):
            _keep_unless_plainly_other(source, position[name])


def _keep_unless_plainly_other(source: Source, channel: int) -> None:
    """An intracranial type outweighs a name such as DC1, but converters often mistype the heart."""
    heart = re.search(r"(?i)e[ck]g", source.channels[channel])
    if source.left_out.get(channel) == NOT_BRAIN and not heart:
        del source.left_out[channel]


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

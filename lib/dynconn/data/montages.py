"""References: the average of all channels, or each contact against its neighbour."""

import re
from collections.abc import Sequence
from typing import Literal

import xarray as xr

from dynconn.core.errors import InputError
from dynconn.core.notes import note, noted, warn

Reference = Literal["average", "bipolar", "none"] | None
Grid = Sequence[int] | None
"""The rows and columns of a grid whose contacts come first, row by row."""

FEW_CHANNELS = 8
"""Below this many channels, subtracting their average makes them depend on each other markedly."""
_CONTACT = re.compile(
    r"(?i)(?:EEG |POL )?(?P<contact>(?P<electrode>.*?)(?P<number>\d+)(?P<suffix>\D*?))"
    r"(?:-ref|(?P<against>-[AM][12]))?"
)


@noted
def rereference(
    recording: xr.DataArray, reference: Reference, grid: Grid = None, contacts: Sequence[str] = ()
) -> xr.DataArray:
    """`recording` against the average of its channels, in bipolar pairs, or as it is.

    `contacts` lists the file's channels, if some of those on the `grid` have been dropped.
    """
    source = recording.attrs.get("source", "the recording")
    if reference == "bipolar":
        return _bipolar(recording, grid, contacts, source)
    if reference != "average":
        return recording
    n_channels = recording.sizes["channel"]
    if n_channels == 1:
        note(f"{source}: a single channel has no average reference.")
        return recording
    if n_channels < FEW_CHANNELS:
        warn(
            f"{source}: the average of only {n_channels} channels mixes each of them "
            "into the others, which can look like edges. Consider `reference: none`."
        )
    samples = recording.to_numpy()
    return recording.copy(data=samples - samples.mean(axis=1, keepdims=True))


def bipolar_pairs(names: Sequence[str], grid: Grid = None) -> dict[str, tuple[str, str]]:
    """Contacts whose names differ only in consecutive numbers, by the pair's name, such as G1-G2.

    What a clinical system adds to a name, as in "EEG G1-Ref", "POL G2" or "G3-A2", is overlooked.
    On a `grid`, the last contact of a row is not paired with the first of the next.
    """
    electrodes: dict[tuple[str, ...], dict[int, re.Match[str]]] = {}
    for match in filter(None, map(_CONTACT.fullmatch, names)):
        key = match["electrode"], match["suffix"], match["against"]
        electrodes.setdefault(key, {})[int(match["number"])] = match
    row_ends = _row_ends(list(electrodes.values()), *grid) if grid else set()
    pairs = {
        match[0]: (f"{match['contact']}-{following['contact']}", following[0])
        for contacts in electrodes.values()
        for number, match in contacts.items()
        if (following := contacts.get(number + 1)) and match[0] not in row_ends
    }
    return {pairs[name][0]: (name, pairs[name][1]) for name in names if name in pairs}


def _row_ends(electrodes: list[dict[int, re.Match[str]]], rows: int, columns: int) -> set[str]:
    """The contacts that end a row. They are placed by number, so that any may be absent."""
    ends, taken = set(), 0
    for contacts in sorted(electrodes, key=lambda numbers: max(numbers) != rows * columns):
        lowest = min(contacts)
        if lowest > 10 and all(0 < number % 10 <= columns < 9 for number in contacts):
            break  # Named by row and column: 18 is followed by 21.
        origin = 1 if 0 < lowest <= columns else lowest
        for number, match in contacts.items():
            cell = taken + number - origin + 1
            if cell % columns == 0 and cell <= rows * columns:
                ends.add(match[0])
        taken += -(-(max(contacts) - origin + 1) // columns) * columns
    return ends


def _bipolar(
    recording: xr.DataArray, grid: Grid, contacts: Sequence[str], source: str
) -> xr.DataArray:
    names = [str(name) for name in recording["channel"].to_numpy()]
    possible = bipolar_pairs(contacts or names, grid)
    pairs = {name: pair for name, pair in bipolar_pairs(names).items() if name in possible}
    if not pairs:
        raise InputError(
            f"{source}: a bipolar reference needs numbered contacts such as G1 and G2, "
            f"but the channels are {', '.join(names[:6])}. Use `reference: average`."
        )
    anodes = recording.sel(channel=[anode for anode, _ in pairs.values()])
    cathodes = recording.sel(channel=[cathode for _, cathode in pairs.values()])
    paired = {name for pair in pairs.values() for name in pair}
    if alone := [name for name in names if name not in paired]:
        note(f"{source}: dropped for lack of a neighbour: {', '.join(alone)}.")
    if "fp1-fp2" in map(str.casefold, pairs):
        warn(f"{source}: on the scalp, consecutive numbers are no neighbours.")
    result = anodes.copy(data=anodes.to_numpy() - cathodes.to_numpy())
    return result.assign_coords(channel=list(pairs))

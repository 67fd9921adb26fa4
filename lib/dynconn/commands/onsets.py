"""Guessing where the seizures of a recording start, for the user to check."""

import re

import numpy as np

from dynconn.io.source import Source

_SEIZURE = r"(?:sz|seiz\w*|ictal|crise|crisis?|anfall\w*)"
_START = r"(?:start\w*|onset|on|begin\w*|d[eé]but|inicio|inizio)"
_ONSET_WORDINGS = (
    rf"(?=.*\b{_SEIZURE}\b).*\b{_START}\b.*",
    r"(eeg )?onset",
    rf"{_SEIZURE}( ?\d+)?",
)
"""What marks a seizure's start, the surest first."""
_NOT_ONSET = r"\b(no|not|pre|post|inter|end|off|offset|stop)\b|\?"


def annotated_onsets(source: Source) -> list[tuple[str | float, float]]:
    """How to name each annotated seizure's start in a config, and its time."""
    table = source.annotations
    words = [
        re.sub(r"[^\w?]+|_", " ", text.split("/")[-1].casefold()).strip() for text in table["text"]
    ]
    for wording in _ONSET_WORDINGS:
        fits = [bool(re.fullmatch(wording, w)) and not re.search(_NOT_ONSET, w) for w in words]
        found: list[tuple[str | float, float]] = []
        for time, text in table.loc[np.array(fits, bool), ["onset", "text"]].to_numpy().tolist():
            if not found or time - found[-1][1] > 60:  # A clinical onset follows the EEG's.
                found.append((text if len(source.annotation_times(text)) == 1 else time, time))
        if found:
            return found
    return []


def likely_onsets(source: Source) -> list[tuple[str | float, float]]:
    """The annotated onsets, or else where the file's own time axis passes through 0."""
    zero = -source.clock.origin
    return annotated_onsets(source) or ([(zero, zero)] if 0 < zero < source.duration else [])

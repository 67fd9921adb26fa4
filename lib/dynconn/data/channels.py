"""Channel names: making them unique, and telling brain signals from the rest."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

NOT_BRAIN, MARKED_BAD = "not brain signals", "marked bad"
"""The usual reasons for which a channel is left out."""

# What a clinical system puts round a name: "POL A1", "EEG A1-Ref", Micromed's "MKR1+-MKR1-".
_WRAPPING = re.compile(r"^(pol|eeg|seeg|ecog) |-(ref\w*|le|gnd|g2)$|\+(-.*)?$|-$")
# A word of the name that marks another signal: "EKGL", "xEKG1", "VEOGb", but not "PreCG1".
_OTHER_WORD = re.compile(
    r"(?<![a-z])(?:(?:[xhvlri]|chin|leg|left|right)?(?:e[ck]g|[hv]?eog|emg)(?:[a-z]|left|right|chin)?"
    r"|s[apt]o2|etco2|co2wave|osat|pleth|pulse?|pulserate|heartrate|photic|gsr|resp|respiration"
    r"|temperature|trig|trigger|ttl|ergo|mkr|snor(?:e|ing)|airflow|thorax|abdomen|cpap|pressure)(?![a-z])"
)
# Whole names. "$A1" is Nihon Kohden's record of its reference, and no contact.
_OTHER_NAME = re.compile(
    r"status|sti ?\d+|stim|stimulus|(?:event|marker|mark)s? ?\d*|dc ?\d+|\$[a-z]\d*|sync|battery"
    r"|(?:aux|adc|analog|digital|other)[ _-]?(?:in|channel)?[ _-]?\d*|chin ?\d?(?:-.*)?"
    r"|counter|patient event"
    r"|(?:acc|accel|accelerometer|gyro)[ _-]?(?:[xyz]|channel \d)"
    r"|(?:sample|packet)[ _]?(?:index|number)"
)
# Names that could be a contact's, as CO2 is beside CO1; and the EDF+ types of other signals, which
# stand alone or before a space, as in "Temp rectal" but not in "Temp1".
_DOUBTFUL = re.compile(
    r"pr|hr|rr|bp|bpm|beat|co2|loc|roc|flow|chest|thor|abdo?|position|ppg|eda|erg\d"
    r"|(?:erg|mcg|temp|light|sound|event)(?: .*)?"
)
_MNE_BRAIN_TYPES = {"eeg", "ecog", "seeg", "dbs", "csd", "mag", "grad", "hbo", "hbr"}


def channel_list(channels: Any) -> list[str]:
    """One channel or any collection of them, as a list of text."""
    if hasattr(channels, "ndim"):
        channels = np.asarray(channels).tolist()
    several = isinstance(channels, Iterable) and not isinstance(channels, str)
    return [str(channel) for channel in (channels if several else [channels])]


def listing(items: Iterable[object], most: int = 12) -> str:
    """The first `most` items separated by commas, and how many more there are."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def unique_names(labels: Iterable[object]) -> tuple[list[str], list[str]]:
    """Text names without repeats, and a remark if any had to change.

    A repeated label gains "-0", "-1", ... as in MNE. An empty one becomes its position.
    """
    given = [(x.decode(errors="replace") if isinstance(x, bytes) else str(x)) for x in labels]
    given = [label if label.strip() else str(position) for position, label in enumerate(given)]
    repeated = {label for label, count in Counter(given).items() if count > 1}
    names, taken = [], set(given)
    for label in given:
        name, number = label, 0
        while label in repeated and name in taken:
            name, number = f"{label}-{number}", number + 1
        taken.add(name)
        names.append(name)
    renamed = [name for name, label in zip(names, given, strict=True) if name != label]
    remark = f"{len(renamed)} channels share a label and were renamed {listing(renamed)}."
    return names, [remark] if renamed else []


def non_brain_by_name(names: Sequence[str]) -> dict[int, str]:
    """The positions of channels whose name or EDF+ type marks a trigger, heart or other signal."""
    bare = [_WRAPPING.sub("", name.strip().casefold()) for name in names]
    stems = [re.sub(r"\d+", "#", name) for name in bare]
    series = Counter(stems)

    def other(i: int) -> bool:
        in_series = "#" in stems[i] and series[stems[i]] > (1 if bare[i] == "co2" else 2)
        doubtful = _DOUBTFUL.fullmatch(bare[i]) and not in_series
        return bool(doubtful or _OTHER_WORD.search(bare[i]) or _OTHER_NAME.fullmatch(bare[i]))

    return {i: NOT_BRAIN for i in range(len(names)) if other(i)}


def non_brain_in_mne(recording: Any) -> dict[int, str]:
    """The positions of the channels of an MNE Raw or Epochs that are bad or of another type."""
    types, bads = recording.get_channel_types(), recording.info["bads"]
    other = {i: NOT_BRAIN for i, kind in enumerate(types) if kind not in _MNE_BRAIN_TYPES}
    return other | {i: MARKED_BAD for i, name in enumerate(recording.ch_names) if name in bads}


def default_choice(names: Sequence[str], left_out: dict[int, str]) -> tuple[list[int], list[str]]:
    """The positions of the channels used when none are asked for, and remarks on the others."""
    kept = [i for i in range(len(names)) if i not in left_out]
    if not kept:
        remark = "no channel is marked as a good brain signal; all are used."
        return list(range(len(names))), [remark]
    remarks = []
    for reason in sorted(set(left_out.values())):
        group = [names[i] for i in sorted(left_out) if left_out[i] == reason]
        remarks.append(
            f"left out {len(group)} of {len(names)} channels ({reason}): {listing(group, 30)}. "
            "Name them in `channels` to use them."
        )
    return kept, remarks

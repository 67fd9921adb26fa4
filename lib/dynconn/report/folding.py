"""Messages that say the same of different files, channels or segments, gathered into one."""

import re
from collections.abc import Iterable

_SUBJECT = re.compile(r"^[^:]{1,80}: ")
_PARTICULAR = re.compile(r" ?\([^()]*\d[^()]*\),?|\S*\d\S*")


def fold(messages: Iterable[str]) -> list[list[str]]:
    """Groups of like messages, in the order of their first appearance."""
    groups: dict[str, list[str]] = {}
    for message in dict.fromkeys(messages):
        groups.setdefault(_kind(message), []).append(message)
    return list(groups.values())


def _kind(message: str) -> str:
    """The first clause after "subject: ", without the words and brackets that hold a digit."""
    clause = re.split(r":|\. ", _SUBJECT.sub("", message))[0]
    kind = " ".join(_PARTICULAR.sub("", clause).split())
    # What is left of "Masked cells: 12." says nothing, so there the subject is the kind.
    return kind if len(kind.split()) >= 3 else _PARTICULAR.sub("", message)

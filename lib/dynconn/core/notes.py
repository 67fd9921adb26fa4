"""Say what was dropped, renamed or assumed, and keep it with the result.

A *note* records a decision. A *warning* gives a reason to doubt the result. Both are kept, one
a line, in the attrs `notes` and `warnings`, so they survive a round trip through netCDF.
"""

import logging
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from inspect import currentframe
from itertools import takewhile
from traceback import walk_stack
from typing import Any, Literal, Protocol

from dynconn.core.errors import DynconnWarning

Kind = Literal["notes", "warnings"]
KINDS: tuple[Kind, Kind] = ("notes", "warnings")

logger = logging.getLogger("dynconn")


class HasAttrs(Protocol):
    """A DataArray, a Dataset or a DataFrame."""

    @property
    def attrs(self) -> dict[Any, Any]: ...


def note(text: str, *results: HasAttrs) -> None:
    """Log a decision, and record it on each of `results`."""
    logger.warning(text)  # the lowest level that Python shows when logging is not set up
    for result in results:
        record(result, "notes", [text])


def warn(text: str, *results: HasAttrs) -> None:
    """Issue a `DynconnWarning` at the user's own line, and record it on each of `results`."""
    callers = (str(frame.f_globals.get("__name__")) for frame, _ in walk_stack(currentframe()))
    ours = list(takewhile(lambda module: module.startswith("dynconn."), callers))
    warnings.warn(text, DynconnWarning, stacklevel=len(ours) + 1)
    for result in results:
        record(result, "warnings", [text])


def carry(result: HasAttrs, *sources: HasAttrs) -> None:
    """Give `result` the notes and warnings of what it was computed from."""
    for source in sources:
        for kind in KINDS:
            record(result, kind, recorded(source, kind))


def recorded(result: HasAttrs, kind: Kind) -> list[str]:
    """The notes or the warnings of a result."""
    return str(result.attrs.get(kind, "")).splitlines()


def record(result: HasAttrs, kind: Kind, texts: Iterable[str]) -> None:
    """Add notes or warnings to a result without announcing them. Repeats are kept once."""
    lines = [*recorded(result, kind), *(" ".join(text.splitlines()) for text in texts)]
    if lines:
        result.attrs[kind] = "\n".join(dict.fromkeys(lines))


@contextmanager
def quietly() -> Iterator[None]:
    """Announce no note or warning inside the block. Results still record theirs."""
    was_quiet, logger.disabled = logger.disabled, True
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logger.disabled = was_quiet

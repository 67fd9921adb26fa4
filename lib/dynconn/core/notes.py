"""Say what was dropped, renamed or assumed, and keep it with the result.

A *note* records a decision. A *warning* gives a reason to doubt the result. Both travel one way:
from `note` or `warn`, however deep the call, to the result of every `noted` function that is
running. There they stand one a line in the attrs `notes` and `warnings`, which netCDF keeps.
The log and Python's warnings only echo them.
"""

import logging
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from inspect import currentframe
from itertools import takewhile
from traceback import walk_stack
from types import SimpleNamespace
from typing import Any, Literal, ParamSpec, Protocol, TypeVar

from dynconn.core.errors import DynconnWarning

Kind = Literal["notes", "warnings"]
KINDS: tuple[Kind, Kind] = ("notes", "warnings")
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

logger = logging.getLogger("dynconn")


class HasAttrs(Protocol):
    """A DataArray, a Dataset, a DataFrame or a `Source`."""

    @property
    def attrs(self) -> dict[Any, Any]: ...


_collectors: ContextVar[tuple[HasAttrs, ...]] = ContextVar("collectors", default=())


def note(text: str) -> None:
    """Record a decision, and log it."""
    for collector in _collectors.get():
        record(collector, "notes", [text])
    logger.warning(text)  # the lowest level that Python shows when logging is not set up


def warn(text: str) -> None:
    """Record a doubt, and issue it as a `DynconnWarning` at the user's own line."""
    for collector in _collectors.get():
        record(collector, "warnings", [text])
    callers = (str(frame.f_globals.get("__name__")) for frame, _ in walk_stack(currentframe()))
    ours = list(takewhile(lambda module: module.startswith("dynconn."), callers))
    warnings.warn(text, DynconnWarning, stacklevel=len(ours) + 1)


def noted(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Give the function's result what its arguments hold, and all that is said during the call."""

    @wraps(function)
    def noting(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        with collecting() as said:
            carry(said, *_labelled([*args, *kwargs.values()]))
            result = function(*args, **kwargs)
        for part in _labelled([result]):
            carry(part, said)
        return result

    return noting


@contextmanager
def collecting() -> Iterator[HasAttrs]:
    """Something whose attrs receive all that is said inside the block."""
    said = SimpleNamespace(attrs={})
    outer = _collectors.set((*_collectors.get(), said))
    try:
        yield said
    finally:
        _collectors.reset(outer)


@contextmanager
def quietly() -> Iterator[None]:
    """Let nothing that is said leave the block, but on the results computed in it."""
    was_quiet, logger.disabled, outer = logger.disabled, True, _collectors.set(())
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logger.disabled = was_quiet
        _collectors.reset(outer)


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


def _labelled(values: Iterable[Any]) -> list[HasAttrs]:
    """Those of `values`, and of the lists and tuples among them, that have attrs."""
    items = (x for value in values for x in (value if isinstance(value, list | tuple) else [value]))
    return [item for item in items if isinstance(getattr(item, "attrs", None), dict)]

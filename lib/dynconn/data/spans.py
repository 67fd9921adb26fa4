"""Spans that annotations rule out: those marked as bad, and the joins of separate stretches."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from dynconn.core.arrays import Array
from dynconn.core.notes import note, warn
from dynconn.data.channels import listing

Mark = tuple[float, float, str]
"""An annotation: onset and duration, in seconds from the first sample, and text."""

JOIN = (12, 0.125)
"""The samples and the seconds given up after a join, so that it stays a gap at a lower rate."""
ONLY_ON = "@@"
"""What stands between an annotation's text and the one channel that it is about, as in MNE."""
_JOIN = re.compile(r"(?i)(?:\w+/)?(?:(?:bad[ _]|edge[ _])?boundary$|edge$)|new segment/")
_BAD = re.compile(r"(?:\w+/)?(?:BAD|[Bb]ad(?![a-z]))")


class Span(NamedTuple):
    """The samples [first, last) of one channel, or of all if `channel` is empty."""

    first: int
    last: int
    channel: str
    is_join: bool


def is_bad(text: str) -> bool:
    """Whether an annotation rules its span out: "BAD_blink" or "Bad Interval/", but not "badge"."""
    return bool(_BAD.match(text))


def marks_of(raw: Any) -> Iterator[Mark]:
    """The annotations of an MNE Raw. A bad span of some channels gives one for each."""
    marks = raw.annotations
    rows = zip(marks.onset, marks.duration, marks.description, marks.ch_names, strict=True)
    for onset, duration, text, names in rows:
        for name in names if len(names) and is_bad(text) else [""]:
            yield onset - raw.first_time, duration, f"{text}{ONLY_ON}{name}" if name else str(text)


def marked_spans(marks: Iterable[Mark], sfreq: float) -> list[Span]:
    """The spans that `marks` rule out. The duration of a join is what was cut, and is ignored."""
    spans = set()
    for onset, duration, text in marks:
        first = math.ceil(onset * sfreq - 0.25) if math.isfinite(onset) else 0
        if _JOIN.match(text):
            if first > 0:
                spans.add(Span(first, first + max(JOIN[0], round(JOIN[1] * sfreq)), "", True))
        elif is_bad(text) and duration > 0:
            last = max(math.ceil((onset + duration) * sfreq - 0.25), first + 1)
            spans.add(Span(first, last, text.partition(ONLY_ON)[2], False))
    return sorted(spans)


def blank(values: Array, names: Sequence[str], spans: Iterable[Span], first: int = 0) -> None:
    """Put NaN in the spans of `values` (time, channel), which begin at sample `first`."""
    for span in _within(spans, names, first, first + len(values)):
        columns = names.index(span.channel) if span.channel else slice(None)
        values[max(span.first - first, 0) : span.last - first, columns] = math.nan


def tell_of(
    spans: Iterable[Span], names: Sequence[str], first: int, last: int, sfreq: float, source: str
) -> None:
    """Say which spans became gaps among the samples [first, last) of these channels."""
    spans = _within(spans, names, first, last)
    if joins := [f"{span.first / sfreq:g}" for span in spans if span.is_join]:
        warn(
            f"{source}: separate stretches were joined at {listing(joins)} s, so times across a "
            "join are not true. A short gap after each keeps lags from reaching across it."
        )
    if bad := sorted({(span.first, span.last) for span in spans if not span.is_join}):
        times = listing(f"{low / sfreq:g}-{high / sfreq:g}" for low, high in bad)
        note(f"{source}: {len(bad)} span(s) marked as bad are read as gaps: {times} s.")


def _within(spans: Iterable[Span], names: Sequence[str], first: int, last: int) -> list[Span]:
    inside = (span for span in spans if span.first < last and span.last > first)
    return [span for span in inside if not span.channel or span.channel in names]

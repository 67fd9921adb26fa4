"""The one error and the one warning that dynconn raises."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """The data or the settings cannot be used. The message says what, where, and what to do."""


class DynconnWarning(UserWarning):
    """A result was computed, but there is a reason to doubt it."""


def suggest(word: object, choices: Iterable[object]) -> str:
    """The sentence " Did you mean 'x'?" for the choice nearest to `word`, or "" if none is near."""
    by_folded = {str(choice).casefold(): str(choice) for choice in choices}
    nearest = difflib.get_close_matches(str(word).casefold(), by_folded, n=1)
    return f" Did you mean {by_folded[nearest[0]]!r}?" if nearest else ""

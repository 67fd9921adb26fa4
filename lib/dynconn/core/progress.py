"""An optional progress bar for long library calls."""

from collections.abc import Iterable
from typing import TypeVar

Item = TypeVar("Item")


def track(
    items: Iterable[Item], label: str, *, show: bool, total: int | None = None
) -> Iterable[Item]:
    """`items`, with a progress bar on standard error if `show` is set."""
    if not show:
        return items
    from tqdm import tqdm

    return tqdm(items, desc=label, total=total)

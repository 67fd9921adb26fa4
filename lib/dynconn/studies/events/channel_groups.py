"""Which channels of a dataset are modelled together, and on whose events."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import xarray as xr

GIVEN = "event times"
"""What trials are aligned on when events come from a table, from annotations or as epochs."""


@dataclass(frozen=True)
class Layout:
    """With regions, every pair across them is a group. Without, all channels form one."""

    region: dict[str, str]
    """Each channel's region, or "" if there are none."""
    event_sets: list[str]
    """The detection channels that have events, or just `GIVEN`."""

    @classmethod
    def of(cls, events: xr.Dataset) -> "Layout":
        """From what `find_events` returns."""
        channels, regions, event_sets = (
            [str(name) for name in events[key].to_numpy()]
            for key in ("channel", "region", "event_set")
        )
        return cls(dict(zip(channels, regions, strict=True)), event_sets)

    @property
    def regions(self) -> list[str]:
        return [region for region in dict.fromkeys(self.region.values()) if region]

    @property
    def sides(self) -> list[list[str]]:
        """The channels of each region."""
        return [[c for c in self.region if self.region[c] == name] for name in self.regions]

    @property
    def groups(self) -> list[tuple[str, ...]]:
        """A group's place in this list is its `pair` number."""
        return list(product(*self.sides)) if self.regions else [tuple(self.region)]

    @property
    def alignments(self) -> list[str]:
        """The labels of the `aligned_on` axis."""
        return list(dict.fromkeys(map(self.alignment, self.event_sets)))

    def alignment(self, event_set: str) -> str:
        """A detection channel's region if it has one, and else its own name."""
        return self.region.get(event_set) or event_set

    def groups_on(self, event_set: str) -> dict[int, tuple[str, ...]]:
        """The groups, by number, that are aligned on these events."""
        only_its_own = bool(self.region.get(event_set))
        return {n: g for n, g in enumerate(self.groups) if event_set in g or not only_its_own}

    def channels_on(self, event_set: str) -> list[str]:
        """The channels that the panel of these events needs."""
        needed = {channel for group in self.groups_on(event_set).values() for channel in group}
        return [channel for channel in self.region if channel in needed]

    def batch(self, number: int, n_batches: int) -> list[str]:
        """The sets of events that one job handles."""
        return [
            self.event_sets[i]
            for i in np.array_split(range(len(self.event_sets)), n_batches)[number]
        ]

    def spread_pairs(self, count: int) -> list[int]:
        """Up to `count` pair numbers, evenly spread over the pairs that have every alignment."""
        numbers = [n for n, group in enumerate(self.groups) if set(group) <= set(self.event_sets)]
        numbers = numbers or sorted({n for key in self.event_sets for n in self.groups_on(key)})
        places = np.linspace(0, len(numbers) - 1, min(count, len(numbers)))
        return [numbers[round(place)] for place in places]

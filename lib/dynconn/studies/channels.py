"""Which channels a study takes from recordings that are matched by name."""

from collections.abc import Sequence
from contextlib import suppress

from dynconn.core.errors import InputError
from dynconn.core.notes import note
from dynconn.data.channels import listing
from dynconn.io.source import Source

Wanted = Sequence[str | int]


def channel_names(sources: Sequence[Source], wanted: Wanted) -> list[str]:
    """The names of the `wanted` channels. An alias or a position is the first holder's."""

    def name(channel: str | int) -> str:
        for source in sorted(sources, key=lambda source: str(channel) not in source.channels):
            with suppress(InputError):
                return source.channels[source.pick([channel])[0]]
        return sources[0].channels[sources[0].pick([channel])[0]]  # raises, and suggests a name

    return list(dict.fromkeys(name(channel) for channel in wanted))


def chosen_channels(
    sources: Sequence[Source], channels: Wanted | None = None, exclude: Wanted = ()
) -> list[list[str]]:
    """For each source, those it has of `channels` (by default its brain's), less `exclude`."""
    excluded, chosen = channel_names(sources, exclude), []
    for source in sources:
        offered = source.brain_channels if channels is None else channel_names(sources, channels)
        if channels is None and (others := [n for n in source.channels if n not in offered]):
            note(f"{source.path.name}: left out as bad or not brain: {listing(others)}.")
        chosen.append([n for n in offered if n in source.channels and n not in excluded])
    return chosen

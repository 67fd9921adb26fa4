"""The tables that place a field's sites, as arguments of `whiten`."""

from collections.abc import Mapping
from typing import Any

from dynconn.core.errors import InputError
from dynconn.io.files import PathLike
from dynconn.io.tables import find_column, read_positions, read_table


def read_neighbours(path: PathLike) -> list[tuple[str, str]]:
    """An adjacency list: the columns `site` and `neighbour`, each a site's name or number."""
    table = read_table(path, ("site", "neighbour", "neighbor"))
    columns = [find_column(table, names) for names in (["site"], ["neighbour", "neighbor"])]
    if None in columns or table.empty:
        raise InputError(
            f"{path}: an adjacency list needs the header `site`, `neighbour`, then one pair a row."
        )
    return list(table[columns].itertuples(index=False, name=None))


def placement(paths: Mapping[str, str | None]) -> dict[str, Any]:
    """The `positions` and `neighbours` arguments, from whichever of their files are given."""
    readers = {"positions": read_positions, "neighbours": read_neighbours}
    return {key: read(path) for key, read in readers.items() if (path := paths[key])}

"""One dataset's or one paper's part of the report, as a self-contained JSON file."""

from __future__ import annotations

import base64
import io
import json
from collections.abc import Mapping
from dataclasses import KW_ONLY, asdict, dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dynconn.core.atomic import atomic

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass
class Picture:
    """A figure and what it shows. `png` is base64."""

    caption: str
    png: str

    @classmethod
    def read(cls, path: str | Path, caption: str) -> Picture:
        """From a PNG file."""
        return cls(caption, base64.b64encode(Path(path).read_bytes()).decode())

    @classmethod
    def each(cls, pngs: Mapping[str, str | Path], captions: Mapping[str, str]) -> list[Picture]:
        """One for each of the `captions`, from the PNG file of the same key."""
        return [cls.read(pngs[key], caption) for key, caption in captions.items()]

    @classmethod
    def draw(cls, figure: Figure, caption: str, dpi: int = 100) -> Picture:
        """From a figure that needs no file of its own."""
        figure.savefig(png := io.BytesIO(), format="png", dpi=dpi)
        return cls(caption, base64.b64encode(png.getvalue()).decode())


@dataclass
class Table:
    """A short table, already formatted."""

    caption: str
    columns: list[str]
    rows: list[list[str]]

    @classmethod
    def of(cls, table: pd.DataFrame, caption: str, limit: int = 15) -> Table:
        """The first `limit` rows of a DataFrame, with floats to three significant digits."""
        if len(table) > limit:
            caption += f" The first {limit} of {len(table):,} rows."
        rows = [[_cell(value) for value in row] for row in table.head(limit).itertuples(False)]
        return cls(caption, [str(column).replace("_", " ") for column in table], rows)

    @classmethod
    def each(cls, tables: Mapping[str, pd.DataFrame], limit: int = 15) -> list[Table]:
        """One for each DataFrame that has rows, with its key as the caption."""
        return [cls.of(table, caption, limit) for caption, table in tables.items() if len(table)]


@dataclass
class Edge:
    """An edge of a `Graph`, between two of its names. `label` may give its delay or strength."""

    source: str
    target: str
    directed: bool = True
    label: str = ""


@dataclass
class Graph:
    """Networks on the same nodes, in which the reader chooses a node to see its edges."""

    caption: str
    positions: dict[str, tuple[float, float]]
    """Where each node is drawn, by name, in any unit and with y upwards."""
    views: dict[str, list[Edge]]
    """The edges of each network, by its title."""


@dataclass
class Part:
    """One result in words, figures and tables. All text is plain, and escaped later."""

    title: str
    findings: list[str]
    """A few sentences computed from the results, the most important first."""
    _: KW_ONLY
    pictures: list[Picture] = field(default_factory=list)
    graphs: list[Graph] = field(default_factory=list)
    steps: list[Picture] = field(default_factory=list)
    """Pictures of one size that the reader steps through, such as a network second by second."""
    first_step: int = 0
    tables: list[Table] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass
class Section(Part):
    """What the report says about one dataset or paper: its leading result, then further `parts`.

    A warning that a part holds is shown there, and not among the section's own.
    """

    methods: str
    """A paragraph that could go into a manuscript, with this run's settings in it."""
    citations: list[str] = field(default_factory=list)
    _: KW_ONLY
    trust: str = ""
    """One sentence on how far to trust the first finding. Both stand at the top of the page."""
    parts: list[Part] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def as_part(self, **changes: Any) -> Part:
        """The leading result alone, with any `changes`, to stand inside another section."""
        return Part(**{key.name: getattr(self, key.name) for key in fields(Part)} | changes)

    def write(self, path: str | Path) -> None:
        with atomic(path) as partial:
            partial.write_text(json.dumps(asdict(self), indent=1), encoding="utf-8")

    @classmethod
    def read(cls, path: str | Path) -> Section:
        from pydantic import TypeAdapter

        return TypeAdapter(cls).validate_json(Path(path).read_bytes())


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return "" if value != value else f"{value:.0f}" if abs(value) >= 1000 else f"{value:.3g}"
    return str(value)

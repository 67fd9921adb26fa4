"""The top level of the config."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from dynconn.pipeline.settings.base import DatasetSettings, OneOrMore, Settings
from dynconn.pipeline.settings.events import EventsSettings
from dynconn.pipeline.settings.fields import FieldSettings
from dynconn.pipeline.settings.seizures import SeizureSettings

#: In the order of the report. A paper whose folder is deleted drops out.
PAPERS = tuple(
    paper
    for paper in ("shao2022", "galka2006", "zhang2020")
    if Path(__file__).parents[2].joinpath("papers", paper, "__init__.py").exists()
)

SECTIONS: dict[str, type[DatasetSettings]] = {
    "seizures": SeizureSettings,
    "events": EventsSettings,
    "fields": FieldSettings,
}


def _without_braces(folder: str) -> str:
    if not folder or set(folder) & set("{}"):
        raise ValueError("must name a folder, without { or }")
    return folder


Folder = Annotated[str, AfterValidator(_without_braces)]


class Config(Settings):
    """Settings of a dynconn run."""

    seed: int = Field(default=1, ge=0)
    """Every job's seed derives from this and the job's identity."""
    outdir: Folder = "results"
    """Where results go."""
    scale: Literal["quick", "paper"] = "quick"
    """Size of the papers' experiments. It has no effect on your own data."""
    papers: Annotated[list[Literal[PAPERS]], OneOrMore] = list(PAPERS)  # type: ignore[valid-type]
    """The papers to regenerate. `[]` runs only your own data."""
    downloads: Folder = "resources"
    """Where downloaded files are kept."""
    sources: str | None = None
    """A table of more files to download on demand, with the columns of `config/sources.tsv`."""
    seizures: dict[str, SeizureSettings] = {}
    """Patients, by name."""
    events: dict[str, EventsSettings] = {}
    """Recordings with recurring events, by name."""
    fields: dict[str, FieldSettings] = {}
    """Gridded fields, by name."""

    def folders(self) -> list[str]:
        """The folder under `outdir` of each dataset and paper, in the order of the report."""
        datasets = [f"{section}/{name}" for section in SECTIONS for name in getattr(self, section)]
        return datasets + [f"papers/{paper}" for paper in dict.fromkeys(self.papers)]

"""Where a path in the config leads: to the user's own file, or to one that is fetched on demand."""

import os
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from dynconn.core.errors import InputError, suggest
from dynconn.io.files import expand
from dynconn.pipeline.downloads.catalog import Listing, local_copy, read_sources

_PACKAGE = Path(__file__).parents[1]
#: The folder that holds workflow/ and config/: inside the package, or else the checkout.
HOME = _PACKAGE / "bundle" if (_PACKAGE / "bundle").is_dir() else _PACKAGE.parents[1]

#: Paths that start with this are sessions on crcns.org, followed by the data set and the archive.
CRCNS = "crcns/"
_SIDECARS = ("channels.tsv", "events.tsv", "electrodes.tsv", "ieeg.json", "eeg.json", "meg.json")


@dataclass(frozen=True)
class Inputs:
    """Resolves config paths. A file that exists as it is named always wins over a download."""

    listings: dict[str, Listing]
    downloads: Path

    @classmethod
    def listed_in(cls, more_sources: str | None, downloads: Path) -> "Inputs":
        """With the files of config/sources.tsv, and of the user's own table if there is one."""
        tables = [HOME / "config" / "sources.tsv", *([Path(more_sources)] if more_sources else [])]
        return cls({item.path: item for table in tables for item in read_sources(table)}, downloads)

    def located(self, path: str) -> str:
        """What a job opens."""
        return str(self.downloads / path if self._to_fetch(path) else Path(path).expanduser())

    def files(self, path: str) -> list[str]:
        """Every file that a job which opens `path` depends on."""
        if fetched := self._to_fetch(path):
            return [str(self.downloads / name) for name in fetched]
        from dynconn.io.recordings import companions

        return [str(file) for match in expand(path) for file in companions(match)]

    def at_hand(self, path: str) -> Path | None:
        """Where `path` can be read right now, if anywhere. A pattern stays a pattern."""
        if _matches(path):
            return Path(path).expanduser()
        if all(Path(self.downloads, name).exists() for name in self._to_fetch(path)):
            return located if (located := Path(self.located(path))).exists() else None
        return local_copy(path)

    def require(self, path: str) -> None:
        """Refuse a path that neither exists nor can be fetched."""
        file = Path(path).expanduser()
        if set(path) & set("{}"):
            raise InputError(f"{path}: Snakemake cannot take a path with {{ or }}. Rename it.")
        if not (_matches(path) or self._to_fetch(path)):
            beside = [file.parent / other.name for other in file.parent.glob("*")]
            hint = suggest(file, [*beside, *self.listings]) if beside or "/" in path else ""
            raise InputError(f"{path}: no such file (looked from {Path.cwd()}).{hint}")

    def credits(self, paths: list[str]) -> list[str]:
        """The credit lines of whichever of these paths are public files."""
        fetched = [self.listings.get(name) for path in paths for name in self._to_fetch(path)]
        return list(dict.fromkeys(item.credit for item in fetched if item and item.credit))

    def _to_fetch(self, path: str) -> list[str]:
        """The listed files that make up `path`: itself and its sidecars, or a folder's content."""
        if Path(path).expanduser().exists():
            return []
        name = PurePosixPath(os.path.normpath(path))
        starts = [f"{name}/"]
        if str(name) in self.listings:
            recording = str(name.with_suffix("")).removesuffix("_ieeg").removesuffix("_eeg")
            starts = [f"{recording}.", f"{recording}_ieeg.", f"{recording}_eeg."]
            starts += [other for other in self.listings if _is_sidecar(PurePosixPath(other), name)]
        elif str(name).startswith(CRCNS) and name.suffix == ".eeg" and len(name.parts) == 5:
            return [str(name), str(name.with_suffix(".xml"))]
        parts = [other for other in self.listings if other.startswith(tuple(starts))]
        return sorted(parts, key=lambda part: part != str(name))


def _matches(path: str) -> bool:
    """Whether `path` is a file that exists, or a pattern such as `sst.*.nc` that has a match."""
    try:
        return expand(path)[0].exists()
    except InputError:
        return False


def _is_sidecar(other: PurePosixPath, file: PurePosixPath) -> bool:
    """Whether a reader would heed `other`: it lies on the way to `file`, and fits its name."""
    *entities, kind = other.name.split("_")
    own = {entity for entity in entities if not entity.startswith("space-")}
    return kind in _SIDECARS and other.parent in file.parents and own <= set(file.stem.split("_"))

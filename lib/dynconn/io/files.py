"""What every reader does first and last: is this the file it claims to be, and if not, why?"""

import glob
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from dynconn.core.errors import InputError, suggest

PathLike = str | os.PathLike[str]

_STAND_INS = {
    rb"\Z": "it is empty. Copy or download it again",
    rb"version https://git-lfs": "it is a Git LFS pointer, not the data. Run `git lfs pull`",
    rb"(\.\./)*(\.git)?/annex/objects/": "it is a git-annex pointer. Run `datalad get`",
    rb"(?i)(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?<(!doctype html|html|head|error)\b": (
        "it is a web page, probably a login or error page saved in place of the data. Download "
        "the file again, by its direct link"
    ),
}


def usable_path(path: PathLike) -> Path:
    """`path`, once it is known to be a folder or a readable file that is not a placeholder."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a file, not a {type(path).__name__}.")
    path = Path(path).expanduser()
    try:
        if path.is_dir():
            return path if path.name not in ("", "..") else path.resolve()
        if path.is_symlink() and not path.exists():
            raise InputError(
                f"{path}: it is a link to a file that is absent. In a DataLad or git-annex "
                "dataset, fetch it with `datalad get`."
            )
        if not path.exists():
            nearby = [each.name for each in path.parent.iterdir()] if path.parent.is_dir() else []
            raise InputError(f"{path}: there is no such file.{suggest(path.name, nearby)}")
        with path.open("rb") as stream:
            head = stream.read(256)
    except OSError as error:
        raise InputError(f"{path}: it cannot be opened ({error.strerror}).") from None
    for pattern, problem in _STAND_INS.items():
        if re.match(pattern, head):
            raise InputError(f"{path.name}: {problem}.")
    return path


def expand(paths: PathLike | Iterable[PathLike]) -> list[Path]:
    """One path or several as a list, in which a pattern such as "sst.*.nc" gives its matches."""
    found: list[Path] = []
    for given in paths if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]:
        if not isinstance(given, str | os.PathLike):
            raise InputError(f"Expected the path of a file, not a {type(given).__name__}.")
        path = Path(given).expanduser()
        if os.path.lexists(path) or not set(str(path)) & set("*?["):
            found.append(path)
        elif matches := glob.glob(str(path), recursive=True):  # noqa: PTH207 - skips hidden files
            found += map(Path, sorted(matches, key=natural_order))
        else:
            raise InputError(f"{path}: no such file; nothing matches this pattern.")
    if not found:
        raise InputError("The list of files is empty. Give at least one.")
    return found


def suffix_of(path: Path) -> str:
    """The suffix in lower case, with the one before it if it is ".gz"."""
    name = Path(path.name.lower())
    return Path(name.stem).suffix + ".gz" if name.suffix == ".gz" else name.suffix


def beside(path: Path, name: str) -> Path:
    """The file called `name` in the folder of `path`, in whatever letter case it exists."""
    exact = path.parent / name
    if os.path.lexists(exact) or not path.parent.is_dir():
        return exact
    matches = (each for each in sorted(path.parent.iterdir()) if each.name.lower() == name.lower())
    return next(matches, exact)


def existing(path: Path, endings: Iterable[str]) -> list[Path]:
    """The files that have the name of `path` but for one of these endings, in their order."""
    return list(filter(Path.exists, (beside(path, path.stem + ending) for ending in endings)))


def usable_partner(path: Path, partner: Path, subject: str = "its samples are") -> Path:
    """`partner`, without which `path` cannot be read, once it is known to be there and usable."""
    if not os.path.lexists(partner):
        raise InputError(f"{path.name}: {subject} missing. Put {partner.name} beside it.")
    return usable_path(partner)


def natural_order(text: object) -> list[int | str]:
    """A sort key that puts CSC2 before CSC10."""
    return [int(x) if x.isdecimal() else x for x in re.split(r"(\d+)", str(text).casefold())]


@contextmanager
def reading(path: Path, format_name: str, export: str = "") -> Iterator[None]:
    """Turn whatever a parser raises on a damaged file into one `InputError`.

    The makers' formats have versions that no library reads, so that a failure proves no damage.
    For those, `export` names a format to export instead.
    """
    try:
        yield
    except (InputError, Warning):
        raise
    except MemoryError:
        raise InputError(
            f"{path.name}: memory ran out while reading it. Read a smaller part, or allow more."
        ) from None
    except Exception as error:
        cause = " ".join(str(error).split())[:300] or type(error).__name__
        damaged = (
            f"it cannot be read as {format_name} ({cause}). It may be damaged, cut short or of "
            "another format; copy or export it again"
        )
        unknown = (
            f"it seems to be {format_name}, but of a kind that cannot be read ({cause}). Check "
            f"that all its files were copied whole, or export it as {export}"
        )
        raise InputError(f"{path.name}: {unknown if export else damaged}.") from error

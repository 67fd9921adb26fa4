"""Which library modules a script depends on, so that an edit reruns its rule and no other."""

import ast
import hashlib
from functools import cache
from pathlib import Path

LIBRARY = Path(__file__).parents[2]


@cache
def imported_names(file: Path) -> frozenset[str]:
    """Every dotted name that a file imports, inside functions too."""
    names: set[str] = set()
    for node in ast.walk(ast.parse(file.read_bytes(), str(file))):
        if isinstance(node, ast.Import):
            names.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            names.add(str(node.module))
            names.update(f"{node.module}.{alias.name}" for alias in node.names)
    return frozenset(names)


def import_closure(script: Path) -> list[Path]:
    """The script, and the files of dynconn that it imports directly or through others."""
    found = [script]
    for file in found:
        for name in sorted(imported_names(file)):
            module = _module_file(name)
            if module and module not in found:
                found.append(module)
    return found


@cache
def code_hash(script: Path) -> str:
    """A digest of the script and of all the library code that it can reach."""
    digest = hashlib.sha256()
    for file in import_closure(script):
        digest.update(file.read_bytes())
    return digest.hexdigest()[:16]


@cache
def _module_file(name: str) -> Path | None:
    if name.partition(".")[0] != "dynconn":
        return None
    stem = LIBRARY.joinpath(*name.split("."))
    return next((f for f in (stem.with_suffix(".py"), stem / "__init__.py") if f.is_file()), None)

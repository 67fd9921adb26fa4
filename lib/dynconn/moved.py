"""Released module paths that now lead elsewhere. Each imports as the very module it became."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "dynconn.cli": "dynconn.commands.cli",
    "dynconn.errors": "dynconn.core.errors",
    "dynconn.data.tables": "dynconn.io.tables",
    "dynconn.data.writers": "dynconn.io.writers",
    "dynconn.events.pooling": "dynconn.studies.events.pooling",
    "dynconn.networks.alignment": "dynconn.studies.seizures.alignment",
    "dynconn.networks.averages": "dynconn.studies.seizures.averages",
    "dynconn.networks.onset": "dynconn.studies.seizures.onset",
    "dynconn.networks.segments": "dynconn.studies.seizures.segments",
}


class Forwarder:
    """An entry of `sys.meta_path` that finds and loads the names in `MOVED`."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Let Python make a placeholder, which `exec_module` replaces."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])


def forward_moved_modules() -> None:
    """Make the old paths importable, at no cost until one is used."""
    sys.meta_path.append(Forwarder())

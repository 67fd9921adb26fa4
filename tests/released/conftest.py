import json
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

HERE = Path(__file__).parent


@pytest.fixture(scope="session")
def record():
    """The functions with which a release was described."""
    return SimpleNamespace(**runpy.run_path(str(HERE / "record.py")))


@pytest.fixture(scope="session", params=sorted(HERE.glob("format*")), ids=lambda path: path.name)
def release(request):
    """A release's folder, and the parts of its `interface.json`."""
    interface = json.loads((request.param / "interface.json").read_text())
    return SimpleNamespace(folder=request.param, results=request.param / "results", **interface)

"""Imports run one way, and heavy ones wait until they are needed."""

import subprocess
import sys

import dynconn
from dynconn.pipeline.imports import LIBRARY, imported_names

METHODS = {"events", "fields", "networks"}
PAPERS = {"galka2006", "shao2022", "zhang2020"}
# A package may import those in the rows above it, and none in its own row.
ORDER = [
    {"core"},
    {"data"},
    {"io", *METHODS},
    {"studies"},
    {"plots"},
    {"report"},
    {"papers", "pipeline"},
    {"commands"},
]
MAY_IMPORT = {package: set().union(*ORDER[:i]) for i, row in enumerate(ORDER) for package in row}


def imports_of(package):
    files = list((LIBRARY / "dynconn" / package).rglob("*.py"))
    assert files
    return [(file, name.split(".")) for file in files for name in imported_names(file)]


def test_each_package_imports_only_those_below_it():
    wrong = [
        (file.name, name[1])
        for package, allowed in MAY_IMPORT.items()
        for file, name in imports_of(package)
        if name[0] == "dynconn" and name[1:] and name[1] not in {package, *allowed}
    ]
    assert wrong == []


def test_every_package_has_a_place_in_the_order():
    assert {file.parent.name for file in LIBRARY.glob("dynconn/*/__init__.py")} == set(MAY_IMPORT)


def test_no_paper_is_imported_from_outside_its_folder():
    wrong = [
        (file.name, name[2])
        for file, name in imports_of("papers")
        if name[:2] == ["dynconn", "papers"] and set(name[2:3]) & (PAPERS - set(file.parts))
    ]
    assert wrong == []


def test_the_science_knows_nothing_of_figures_or_the_workflow():
    outside = {"matplotlib", "snakemake", "pydantic"}
    packages = ["core", "data", "io", "studies", *METHODS]
    assert [f.name for p in packages for f, name in imports_of(p) if name[0] in outside] == []


def test_importing_dynconn_loads_nothing_heavy():
    script = "import sys, dynconn; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numpy", "pandas", "xarray", "scipy", "numba", "mne"} & set(loaded)


def test_every_public_name_resolves():
    assert all(callable(getattr(dynconn, name)) for name in dynconn.__all__)

"""Pin a release: `python record.py FOLDER`, run with that release installed in its own checkout.

It runs a very small study, and keeps its inputs, one result of every kind and a description of
the release's interface. What it wrote is never edited; a new format version gets a new folder.
"""

import hashlib
import importlib
import inspect
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

import dynconn as dc

CONFIG = """\
papers: []
seizures:
  p1:
    recordings: [{path: ecog.npy, sfreq: 200, onset: 3}]
    window: [-1, 1]
    context: 3
    sweeps: 60
    onset_zone: ['0', '1']
events:
  rat:
    path: bursts.npy
    sfreq: 1000
    band: [130, 190]
    min_gap: 0.05
    window: [-0.01, 0.01]
    detect_on: [0]
    max_order: 2
    bootstraps: 40
    shuffles: 40
fields:
  sheet: {path: sheet.npy, refit: true}
"""
DOCUMENTED = {
    "data.quality": "detect_mains flat_channels saturated_channels noisy_channels copied_channels",
    "data.tables": "read_event_times read_positions",
    "data.writers": "write_edf write_neuroscope",
    "events.pooling": "unfold",
    "events.simulate": "perturbation_events var_trials random_system ripple_session",
    "fields.baselines": "*",
    "fields.simulate": "oscillator_lattice logistic_lattice",
    "networks.alignment": "align_seizures",
    "networks.averages": "select_networks",
    "networks.baselines": "correlation partial_correlation pairwise_granger conditional_granger",
    "networks.dynamics": "regenerate_states",
    "networks.onset": "edge_table channel_table",
    "networks.planted": "plant_edges planted_benchmark summarise_benchmark",
    "networks.posterior": "fit_arrays",
    "networks.segments": "fit_segments",
    "networks.simulate": "paper_system driven_oscillators",
    "networks.splines": "smooth",
}


def parameters(function):
    """Each parameter's name, kind and default. An exception has none."""
    if isinstance(function, type) and issubclass(function, Exception):
        return []
    found = inspect.signature(function).parameters.values()
    return [
        f"{p.name} {p.kind.name} {'required' if p.default is p.empty else repr(p.default)}"
        for p in found
    ]


def contents(result):
    """A digest of every variable and attribute of a stored result, or column of a table."""

    def digest(values):
        return hashlib.sha256(repr(np.asarray(values).tolist()).encode()).hexdigest()[:12]

    if hasattr(result, "columns"):
        return {name: digest(column) for name, column in result.items()}
    whole = result if hasattr(result, "data_vars") else result.to_dataset(name="data")
    arrays = {name: f"{','.join(v.dims)} {digest(v)}" for name, v in whole.variables.items()}
    return arrays | {f"@{name}": digest(value) for name, value in result.attrs.items()}


def opened(path):
    return dc.load(path) if path.suffix == ".nc" else dc.load_table(path)


def _functions():
    found = {f"dynconn.{name}": getattr(dc, name) for name in dc.__all__}
    for path, names in DOCUMENTED.items():
        module = importlib.import_module(f"dynconn.{path}")
        own = [
            n for n, f in vars(module).items() if getattr(f, "__module__", "") == module.__name__
        ]
        for name in [n for n in own if n[0] != "_"] if names == "*" else names.split():
            found[f"{module.__name__}.{name}"] = getattr(module, name)
    return {name: parameters(function) for name, function in found.items()}


def config_keys(checkout):
    """The default of each key, by the heading of its table."""
    _, *tables = (checkout / "config/README.md").read_text().split("\n## ")
    return {
        t.partition("\n")[0]: dict(re.findall(r"(?m)^\| `(\w+)` \| (.*?) \|", t)) for t in tables
    }


def _write_inputs(folder):
    from dynconn.networks.simulate import driven_oscillators

    rng = np.random.default_rng(0)
    sheet = rng.normal(size=(80, 5, 6))
    sheet[:, 4, 5] += 2 * sheet[:, 0, 0]
    bursts = rng.normal(size=(6000, 2))
    for start in range(100, 5900, 100):
        bursts[start : start + 20, 0] += 8 * np.hanning(20) * np.sin(np.arange(20.0))
    bursts[1:, 1] += 0.5 * bursts[:-1, 0]
    ecog = driven_oscillators(1000, sizes=(4, 4), frequencies=(6, 12)).recording.values
    for name, values in {"sheet": sheet, "bursts": bursts, "ecog": ecog}.items():
        np.save(folder / f"{name}.npy", values.astype(np.float32))
    (folder / "config.yaml").write_text(CONFIG)


def main(folder):
    checkout, results = Path(dc.__file__).parents[2], folder / "results"
    folder.mkdir()
    _write_inputs(folder)
    subprocess.run([sys.executable, "-m", "dynconn", "run", "config.yaml"], cwd=folder, check=True)
    shutil.rmtree(folder / ".snakemake")
    shutil.rmtree(results / "logs")
    outputs = {str(f.relative_to(folder)) for f in results.rglob("[!.]*") if f.is_file()}
    for file in list(results.rglob("*")):
        if file.is_file() and file.suffix not in (".nc", ".tsv"):
            file.unlink()
    papers = checkout / "results" / "papers"  # from the release's own `make`
    for name in ("shao2022/figure4.nc", "galka2006/table1.nc", "zhang2020/table1.tsv"):
        (results / "papers" / name).parent.mkdir(parents=True)
        shutil.copy(papers / name, results / "papers" / name)
    shutil.copy(papers / "shao2022/claims.tsv", results / "papers/shao2022")
    of_papers = [f.relative_to(checkout) for f in papers.rglob("[!.]*") if f.is_file()]
    rules = "".join(f.read_text() for f in (checkout / "workflow").rglob("*") if f.suffix == ".smk")
    stored = sorted(f for f in results.rglob("*") if f.is_file())
    interface = {
        "functions": _functions(),
        "config": config_keys(checkout),
        "make": re.search(r"PHONY: (.*)", (checkout / "Makefile").read_text())[1].split(),
        "rules": sorted(["all", "test_data", *re.findall(r"(?m)^rule (\w+):", rules)]),
        "outputs": sorted(outputs),
        "paper_outputs": sorted(
            str(f) for f in of_papers if not {"batches", "panels"} & set(f.parts)
        ),
        "contents": {str(f.relative_to(folder)): contents(opened(f)) for f in stored},
    }
    (folder / "interface.json").write_text(json.dumps(interface, indent=1) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())

# The checked config, and the few functions that every rule is written with.

import os
import re
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from dynconn.pipeline.failures import report_on_the_rest
from dynconn.pipeline.imports import code_hash
from dynconn.pipeline.launch import launch, workflow_folder
from dynconn.pipeline.plan import list_problems
from dynconn.pipeline.settings.config import PAPERS, SECTIONS
from dynconn.pipeline.stamps import rerun_on_replaced_inputs

WORKFLOW = workflow_folder(workflow)
ENVIRONMENT = str(WORKFLOW.parent / "envs" / "environment.yaml")
PLAN = launch(workflow, config)
CONFIG = PLAN.config
located = PLAN.inputs.located


def out(*parts):
    """A path under the output folder."""
    return str(Path(CONFIG.outdir, *parts))


def studies_of(section):
    """What a method's rules analyse, by folder: the user's datasets, and the papers' own studies."""
    modules = filter(find_spec, (f"dynconn.papers.{paper}.studies" for paper in PAPERS))
    of_papers = {
        folder: SECTIONS[section].model_validate(entry)
        for module in modules
        for folder, entry in import_module(module).studies(CONFIG.pick()).get(section, {}).items()
    }
    own = {f"{section}/{name}": dataset for name, dataset in getattr(CONFIG, section).items()}
    return of_papers | own


def files(*paths):
    """Every file that opening these paths of a study touches. A paper's rule makes its own."""
    touched = (
        [path] if Path(path).is_relative_to(out("papers")) else PLAN.inputs.files(path)
        for path in paths
    )
    return list(dict.fromkeys(file for each in touched for file in each))


def log_file(name):
    return out("logs", f"{name}.log")


def one_of(names):
    """A wildcard constraint that matches exactly these names."""
    return "|".join(map(re.escape, names)) or "(?!)"


def code(script):
    """A param that changes whenever the script, or library code that it imports, does."""
    return lambda wildcards: code_hash(WORKFLOW / "scripts" / script)


def figure_files(stem, category):
    """A figure's PNG, which `snakemake --report` shows, and its PDF."""
    png = report(
        out(f"{stem}.png"), category=category, caption=str(WORKFLOW / "report" / "figure.rst")
    )
    return [png, out(f"{stem}.pdf")]


def scaled(base, per_mb=0, of=None):
    """Megabytes or minutes, which double on a retry.

    `per_mb` is added for each megabyte that is analysed of the dataset `of(wildcards)`. The size of
    a job's input would not do: it ignores `select`, and inside a job group it is not yet known.
    """

    def amount(wildcards, attempt):
        extra = per_mb * PLAN.megabytes(of(wildcards)) if per_mb and workflow.is_main_process else 0
        return int(base + extra) * 2 ** (attempt - 1)

    return amount

# The checked config, and the few functions that every rule is written with.

import os
import re
import sys
from pathlib import Path

from snakemake.cli import parse_args

from dynconn.core.errors import InputError
from dynconn.pipeline.plan import list_problems, make_plan, merge
from dynconn.pipeline.imports import code_hash
from dynconn.pipeline.startup import clear_stale_locks, plain_interpreter

WORKFLOW = Path(workflow.current_basedir.get_path_or_uri(secret_free=True)).parent
ENVIRONMENT = str(WORKFLOW.parent / "envs" / "environment.yaml")


def checked_plan():
    """Read the config files again, since Snakemake's own reading turns the name 007 into 7."""
    given = workflow.config_settings
    files = [WORKFLOW.parent / "config" / "config.yaml", *given.configfiles]
    try:
        values = config if workflow.modifier.skip_configfile else merge(files, given.config)
        plan = make_plan(values, read_headers=workflow.is_main_process)
        # While it reads the rules, Snakemake does not yet tell them about --keep-going.
        if plan.problems and workflow.is_main_process and not parse_args(None)[1].keep_going:
            raise InputError(list_problems(plan.problems))
        return plan
    except InputError as error:
        print(f"dynconn: {error}", file=sys.stderr, flush=True)
        os._exit(1)  # Snakemake would wrap any exception, even SystemExit, in a traceback


PLAN = checked_plan()
CONFIG = PLAN.config
files, located = PLAN.inputs.files, PLAN.inputs.located

sys.executable = plain_interpreter()
if workflow.is_main_process:
    clear_stale_locks(CONFIG.outdir)


def out(*parts):
    """A path under the output folder."""
    return str(Path(CONFIG.outdir, *parts))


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


def scaled(base, per_input_mb=0):
    """Megabytes or minutes that grow with the size of the job's input, and double on a retry."""

    def amount(wildcards, input, attempt):
        extra = per_input_mb * input.size_mb if per_input_mb else 0
        return int(base + extra) * 2 ** (attempt - 1)

    return amount

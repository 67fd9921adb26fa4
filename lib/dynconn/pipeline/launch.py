"""What happens when Snakemake starts to read our rules, on a laptop, a login node or a node."""

import json
import logging
import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from snakemake.cli import parse_args

from dynconn.core.errors import InputError
from dynconn.pipeline.announce import LISTENING, Announcer
from dynconn.pipeline.failures import LEFT_OUT
from dynconn.pipeline.inputs import HOME
from dynconn.pipeline.mends import mend_snakemake
from dynconn.pipeline.plan import Plan, list_problems, make_plan, merge
from dynconn.pipeline.startup import clear_stale_locks, plain_interpreter


def workflow_folder(workflow: Any) -> Path:
    """The folder above the rule file being read. For one at a URL, the installed package's copy."""
    rules = Path(workflow.current_basedir.get_path_or_uri(secret_free=True))
    return rules.parent if rules.is_dir() else HOME / "workflow"


def launch(workflow: Any, config: Mapping[str, Any]) -> Plan:
    """Check the config, or end with a message, and get the process ready to run jobs."""
    try:
        plan = _checked_plan(workflow, config)
    except InputError as error:
        print(f"dynconn: {error}", file=sys.stderr, flush=True)
        os._exit(1)  # Snakemake would wrap any exception, even SystemExit, in a traceback
    mend_snakemake()
    sys.executable = plain_interpreter()
    if workflow.is_main_process:
        # A node reads no headers, and must still leave out the same datasets.
        os.environ[LEFT_OUT] = json.dumps({folder: [] for folder in plan.left_out})
        clear_stale_locks(plan.config.outdir)
        if os.environ.pop(LISTENING, None):
            announcer = Announcer(workflow, plan.config.outdir, plan.config.folders())
            logging.getLogger("snakemake.logging").addHandler(announcer)
    return plan


def _checked_plan(workflow: Any, config: Mapping[str, Any]) -> Plan:
    """Read the config files again, since Snakemake's own reading turns the name 007 into 7."""
    if sum(flag.partition("=")[0] in ("--configfile", "--configfiles") for flag in sys.argv) > 1:
        raise InputError(
            "Snakemake heeds only the last --configfile. List all the files after one: "
            "--configfile a.yaml b.yaml"
        )
    given = workflow.config_settings
    if not workflow.modifier.skip_configfile:
        defaults = workflow_folder(workflow).parent / "config" / "config.yaml"
        config = merge([defaults, *given.configfiles], given.config)
    left_out = json.loads(os.environ.get(LEFT_OUT, "{}"))
    if workflow.is_main_process:  # bare names are for nodes: here they are checked afresh
        left_out = {folder: problems for folder, problems in left_out.items() if problems}
    plan = make_plan(config, read_headers=workflow.is_main_process, left_out=left_out)
    # While it reads the rules, Snakemake does not yet tell them about --keep-going.
    if plan.problems and workflow.is_main_process and not parse_args(None)[1].keep_going:
        raise InputError(list_problems(plan.problems))
    return plan

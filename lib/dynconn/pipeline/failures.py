"""Why jobs failed, and a report on the datasets that did not."""

from __future__ import annotations

import json
import os
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dynconn.pipeline.plan import Plan

#: In the environment of what a run starts: `Plan.left_out`, as JSON.
LEFT_OUT = "DYNCONN_LEFT_OUT"


def explanation(logs: Iterable[str]) -> str | None:
    """The error with which `Job` ended the first of these logs that has one."""
    for log in filter(Path.is_file, map(Path, logs)):
        _, found, message = f"\n{log.read_text('utf-8', 'replace')}".rpartition("\nerror: ")
        if found:
            return message.strip()
    return None


def report_on_the_rest(workflow: Any, plan: Plan) -> None:
    """After a run with `--keep-going`, make the report without the datasets whose jobs failed.

    A second Snakemake does it, so that the page is on record as lacking them, and is made again.
    """
    dag, report = workflow.dag, str(Path(plan.config.outdir, "report.html"))
    unfinished = {str(file): job for job in dag.needrun_jobs() for file in job.output}
    sections = {f: str(Path(plan.config.outdir, f, "section.json")) for f in plan.config.folders()}
    lost = {
        folder: [f"{folder.replace('/', '.', 1)}: {_cause(workflow, unfinished[section])}"]
        for folder, section in sections.items()
        if section in unfinished
    }
    if lost and report in unfinished:
        subprocess.run(
            _report_command(workflow, report),
            env=os.environ | {LEFT_OUT: json.dumps(plan.left_out | lost)},
            stdin=subprocess.DEVNULL,
        )


def _cause(workflow: Any, last: Any) -> str:
    """What stopped the jobs that lead up to the job `last`."""
    needed = set(workflow.dag.bfs(workflow.dag.dependencies, last))
    groups = (job.jobs if job.is_group() else [job] for job in workflow.scheduler.failed)
    logs = sorted(str(log) for jobs in groups for job in needed & set(jobs) for log in job.log)
    return explanation(logs) or f"a job was stopped before it ended. See {', '.join(logs)}."


def _report_command(workflow: Any, report: str) -> list[str]:
    given = workflow.config_settings
    return [
        *(sys.executable, "-m", "snakemake", report, "--snakefile", str(workflow.main_snakefile)),
        *(["--configfile", *map(str, given.configfiles)] if given.configfiles else []),
        *(["--config", *given.config_args] if given.config_args else []),
        *("--allowed-rules", "scorecard", "report_page", "--force", "--ignore-incomplete"),
        *("--profile", "none", "--workflow-profile", "none", "--cores", "1", "--quiet", "all"),
        *("--keep-going", "--nolock", "--no-hooks"),
    ]

"""Tell `dynconn run` how the jobs are getting on, in lines of JSON among Snakemake's own."""

import json
import logging
import sys
from pathlib import Path
from typing import Any

#: Set in the environment by a command that wants to be told.
LISTENING = "DYNCONN_LISTENING"
#: What stands before each message.
MARK = "@dynconn "


class Announcer(logging.Handler):
    """Says `planned` once, and then which job has `started`, `finished` or `failed`."""

    def __init__(self, workflow: Any, outdir: str, folders: list[str]) -> None:
        super().__init__()
        self.workflow, self.outdir, self.folders = workflow, Path(outdir), folders

    def emit(self, record: logging.LogRecord) -> None:
        if not self.workflow.dryrun and (message := self._message(vars(record))):
            sys.stderr.write(f"{MARK}{json.dumps(message)}\n")
            sys.stderr.flush()

    def _message(self, record: dict[str, Any]) -> dict[str, Any] | None:
        event = str(record.get("event"))
        if event == "run_info" or str(record["msg"]).startswith("Nothing to be done"):
            return self._plan()
        kind = {"job_info": "started", "job_finished": "finished", "job_error": "failed"}.get(event)
        return {"kind": kind, "job": record.get("jobid", record.get("job_id"))} if kind else None

    def _plan(self) -> dict[str, Any]:
        """The jobs to run, and the sections and the report that were asked for, with their jobs."""
        dag = self.workflow.dag
        makers = {Path(file): dag.jobid(job) for job in dag.jobs for file in job.output}
        pages = [self.outdir / folder / "section.json" for folder in self.folders]
        return {
            "kind": "planned",
            "jobs": [
                [dag.jobid(job), job.rule.name, self._stage(job), str(Path(job.log[0]).absolute())]
                for job in dag.needrun_jobs()
                if job.log
            ],
            "results": [
                [str(file.absolute()), makers[file]]
                for file in [*pages, self.outdir / "report.html"]
                if file in makers
            ],
        }

    def _stage(self, job: Any) -> str:
        """Such as `fields/sst/whiten`, which is what the job's log is called."""
        log = Path(job.log[0]).with_suffix("").as_posix()
        return log.removeprefix(f"{(self.outdir / 'logs').as_posix()}/")

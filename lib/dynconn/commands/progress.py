"""How far a run has got, and the display that shows it."""

import os
import time
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean
from typing import Any, Self

from rich import progress
from rich.console import Console
from rich.table import Column


@dataclass
class Step:
    """One job. Times are those of `time.monotonic`."""

    rule: str
    stage: str
    log: str
    started: float | None = None
    finished: float | None = None
    failed: bool = False


@dataclass
class Run:
    """What `pipeline.announce` has said so far."""

    steps: dict[int, Step] = field(default_factory=dict)
    results: dict[Path, int] = field(default_factory=dict)
    """Each section and the report, with the job that makes it."""
    planned: float | None = None

    def hear(self, message: dict[str, Any], now: float) -> Step | None:
        """Take in a message, and give the step that it is about."""
        if message["kind"] == "planned":
            self.steps = {job: Step(*about) for job, *about in message["jobs"]}
            self.results = {Path(file): job for file, job in message["results"]}
            self.planned = now
        elif step := self.steps.get(message["job"]):
            step.failed = message["kind"] == "failed"
            if not step.failed:
                setattr(step, message["kind"], now)
            return step
        return None

    def n_done(self) -> int:
        return sum(step.finished is not None for step in self.steps.values())

    def running(self) -> list[Step]:
        return [s for s in self.steps.values() if s.started and not (s.finished or s.failed)]

    def seconds_left(self, now: float) -> float | None:
        """If each job takes as long as its rule's have so far, or else as long as any."""
        took: dict[str, list[float]] = defaultdict(list)
        for step in self.steps.values():
            if step.started and step.finished:
                took[step.rule].append(step.finished - step.started)
        done = [seconds for each in took.values() for seconds in each]
        if len(done) < 2 or self.planned is None:
            return None
        begun = sum(now - (step.started or now) for step in self.running())
        usual = (sum(done) + begun) / len(done)
        work = sum(
            max(fmean(took.get(step.rule, [usual])) - (now - (step.started or now)), 1)
            for step in self.steps.values()
            if not (step.finished or step.failed)
        )
        at_once = (sum(done) + begun) / (now - self.planned)
        return work / max(at_once, 1)


class Display:
    """One line that is drawn again and again; in a log file or under CI, a line for each job."""

    def __init__(self, run: Run) -> None:
        console = Console(stderr=True)
        self.run, self.is_live = run, console.is_interactive and not os.environ.get("CI")
        stage = Column(no_wrap=True, overflow="ellipsis", ratio=1)
        self._bar = progress.Progress(
            progress.SpinnerColumn(),
            progress.BarColumn(bar_width=16),
            progress.TimeElapsedColumn(),
            progress.TextColumn("{task.description}", markup=False, table_column=stage),
            console=console,
            transient=True,
            expand=True,
            refresh_per_second=4,
        )
        self._task = self._bar.add_task("checking the config and the files", total=None)

    def __enter__(self) -> Self:
        if self.is_live:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self.is_live:
            self._bar.stop()

    def show(self, step: Step | None = None, detail: str = "") -> None:
        """Bring the display up to date, after news of `step` or with a download's own `detail`."""
        done, total = self.run.n_done(), len(self.run.steps)
        state = f"{done}/{total} jobs{_left(self.run.seconds_left(time.monotonic()), total - done)}"
        if self.is_live:
            stages = detail or ", ".join(each.stage for each in self.run.running())
            self._bar.update(
                self._task, completed=done, total=total, description=f"{state}  {stages}"
            )
        elif step and (step.finished or step.failed):
            line = f"{'FAILED' if step.failed else 'done'} {step.stage} ({state})"
            self._bar.console.out(line, highlight=False)


def _left(seconds: float | None, n_jobs: int) -> str:
    if seconds is None or not n_jobs:
        return ""
    if seconds < 55:
        return f", about {max(round(seconds, -1), 10):.0f} s left"
    if seconds < 100 * 60:
        return f", about {seconds / 60:.0f} min left"
    return f", about {seconds / 3600:.0f} h left"

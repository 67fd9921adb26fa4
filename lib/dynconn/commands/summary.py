"""What a run ends with: each dataset's findings, the warnings, what failed, and the report."""

import json
import shutil
import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dynconn.commands.progress import Run
from dynconn.pipeline.failures import explanation
from dynconn.report.folding import fold

N_FINDINGS = 2
N_WARNINGS = 3  # of each dataset


def summary(run: Run, since: float) -> str:
    """The text. A result that was to be made again counts only if it is newer than `since`."""
    unmade = {job for job, step in run.steps.items() if step.finished is None}
    current = [
        file
        for file, job in run.results.items()
        if file.exists() and (job not in unmade or file.stat().st_mtime >= since)
    ]
    sections = {
        f"{file.parts[-3]}/{file.parts[-2]}": json.loads(file.read_bytes())
        for file in current
        if file.suffix == ".json"
    }
    blocks = [
        *(_block(folder, _findings(section)) for folder, section in sections.items()),
        _block("Warnings", list(_warnings(sections)), "- "),
        _block("Failed", list(_failures(run)), "- "),
        "" if run.steps else "Nothing to be done: every result is up to date.",
        *(f"Report: {_short(file)}" for file in current if file.suffix == ".html"),
    ]
    return "\n\n".join(filter(None, blocks))


def _findings(section: dict[str, Any]) -> list[str]:
    """The headline and how far to trust it, and then what follows."""
    first, more = section["findings"][:1], section["findings"][1:N_FINDINGS]
    return list(filter(None, [*first, section["trust"], *more]))


def _warnings(sections: dict[str, dict[str, Any]]) -> Iterator[str]:
    """The first few kinds of each dataset. A kind that several datasets share is said once."""
    folders_of = defaultdict(list)
    for folder, section in sections.items():
        for part in [section, *section["parts"]]:
            for text in part["warnings"]:
                folders_of[text].append(folder)
    n_said: Counter[str] = Counter()
    for group in (groups := fold(folders_of)):
        first, *others = dict.fromkeys(folder for text in group for folder in folders_of[text])
        if n_said[first] < N_WARNINGS:
            n_said[first] += 1
            alike = f" ({len(group) - 1} more like it.)" if group[1:] else ""
            also = f" Also in {', '.join(others)}." if others else ""
            yield f"{first}: {group[0]}{alike}{also}"
    if n_more := len(groups) - n_said.total():
        yield f"The report has {n_more} more."


def _failures(run: Run) -> Iterator[str]:
    for step in run.steps.values():
        if step.failed and (cause := explanation([step.log])):
            yield from cause.split("\n  - ")[1:] or [f"{step.stage}: {cause}"]


def _block(title: str, paragraphs: list[str], bullet: str = "") -> str:
    width = min(shutil.get_terminal_size((100, 0)).columns, 100)
    wrapper = textwrap.TextWrapper(width, f"  {bullet}", "  " + " " * len(bullet))
    wrapper.break_long_words = wrapper.break_on_hyphens = False
    lines = [wrapper.fill(" ".join(text.split())) for text in paragraphs]
    return "\n".join([title, *lines]) if lines else ""


def _short(file: Path) -> Path:
    return file.relative_to(Path.cwd()) if file.is_relative_to(Path.cwd()) else file

"""What the benchmarks share: a clock, a memory gauge and a printed table."""

import multiprocessing
import re
import resource
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any


def cpu_seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The least CPU time that `work` takes in `repeats` calls."""

    def once() -> float:
        start = time.process_time()
        work()
        return time.process_time() - start

    return min(once() for _ in range(repeats))


def in_fresh_process(work: Callable[..., object], *arguments: Any) -> tuple[float, float]:
    """CPU seconds of a module-level function, and the peak MB of the new process that ran it."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_seconds_and_peak, work, arguments).result()


def show(title: str, rows: Iterable[Mapping[str, object]]) -> None:
    """Print rows that share their keys as a Markdown table."""
    rows = list(rows)
    print(f"\n### {title}\n\n| {' | '.join(rows[0])} |\n|{'---|' * len(rows[0])}")
    for row in rows:
        print(f"| {' | '.join(map(_cell, row.values()))} |", flush=True)


def _seconds_and_peak(work: Callable[..., object], arguments: Any) -> tuple[float, float]:
    seconds = cpu_seconds(lambda: work(*arguments))
    if sys.platform == "linux":  # where getrusage would count the parent's peak too
        (kilobytes,) = re.findall(r"VmHWM:\s+(\d+)", Path("/proc/self/status").read_text())
        return seconds, int(kilobytes) / 1024
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
    return str(value)

"""`dynconn run`: start Snakemake on our workflow, show its progress, and say what was found."""

import argparse
import hashlib
import json
import os
import re
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterable
from pathlib import Path

from dynconn.commands.progress import Display, Run
from dynconn.commands.summary import summary
from dynconn.core.atomic import atomic
from dynconn.io.text.decoding import read_text
from dynconn.pipeline.announce import LISTENING, MARK
from dynconn.pipeline.failures import explanation
from dynconn.pipeline.inputs import HOME
from dynconn.pipeline.yaml_text import read_yaml

FULL_OUTPUT = "--full-output"
_SHOW_EVERYTHING = {FULL_OUTPUT, "--verbose", "--debug", "--debug-dag", "--stdout"}
_DOWNLOAD_BAR = re.compile(r"B/s\]\s*$")
_interrupted = threading.Event()


def run_workflow(config: Path, flags: list[str]) -> int:
    """Run to the end, and give Snakemake's exit status."""
    command = snakemake_command(config, [flag for flag in flags if flag != FULL_OUTPUT])
    if _SHOW_EVERYTHING & set(flags):
        with _start(command, listening=False) as process:
            return process.wait()
    run, since = Run(), time.time()
    with _start(command, listening=True) as process, Display(run) as display:
        said = _follow(process.stderr or [], display)
    if _interrupted.is_set() and process.returncode:
        print("Stopped. Finished results are kept, and the same command resumes.", file=sys.stderr)
        return 128 + signal.SIGINT
    if run.planned is None or (process.returncode and not _is_explained(run)):
        print(*said, sep="", end="", file=sys.stderr)
    if run.planned is not None:
        print(f"\n{summary(run, since)}".rstrip())
    return process.returncode


def snakemake_command(config: Path, flags: list[str]) -> list[str]:
    """Snakemake heeds only the last `--configfile` and `--config`, so ours lists all of each."""
    parser = argparse.ArgumentParser(prog="dynconn run", add_help=False, allow_abbrev=False)
    parser.add_argument("--configfile", "--configfiles", nargs="+", action="extend", default=[])
    parser.add_argument("--config", "-C", nargs="*", action="extend", default=[])
    parser.add_argument("--profile", action="append", default=[])
    end = flags.index("--") if "--" in flags else len(flags)
    given, others = parser.parse_known_args(flags[:end])
    sets_cores = any(flag.startswith(("--cores", "-c", "--jobs", "-j")) for flag in others)
    return [
        *(sys.executable, "-m", "snakemake"),
        *("--configfile", *(str(_as_utf8(Path(file))) for file in [config, *given.configfile])),
        *(["--config", *given.config] if given.config else []),
        *(f"--profile={_profile(name)}" for name in given.profile),
        *([] if sets_cores or given.profile else ["--cores=all"]),
        f"--snakefile={HOME / 'workflow' / 'Snakefile'}",
        *others,
        *flags[end:],
    ]


def _profile(name: str) -> str:
    """The user's own profile of this name if there is one, and else ours."""
    from snakemake.cli import get_profile_dir

    ours = HOME / "workflow" / "profiles" / name
    return str(ours) if ours.is_dir() and not get_profile_dir(name) else name


def _as_utf8(config: Path) -> Path:
    """The config, or a copy of it in the one encoding that Snakemake reads."""
    read_yaml(config)  # our message for broken YAML names the line, and Snakemake's does not
    content = read_text(config).encode()
    if content == config.read_bytes():
        return config
    copy = Path(".snakemake", "dynconn", f"{hashlib.sha256(content).hexdigest()[:16]}.yaml")
    with atomic(copy) as partial:
        partial.write_bytes(content)
    return copy


def _start(command: list[str], *, listening: bool) -> subprocess.Popen[str]:
    """Ctrl-C reaches Snakemake by itself, and a request to end is passed on. We wait for it."""
    environment = {"PYTHONUTF8": "1", **os.environ} | ({LISTENING: "1"} if listening else {})
    process = subprocess.Popen(
        command,
        env=environment,
        stderr=subprocess.PIPE if listening else None,
        encoding="utf-8",
        errors="replace",
    )
    signal.signal(signal.SIGINT, lambda *_: _interrupted.set())
    signal.signal(signal.SIGTERM, lambda *_: process.terminate())
    return process


def _follow(lines: Iterable[str], display: Display) -> list[str]:
    """Show the announcements among `lines`. Gives the rest, from the last job that went well."""
    said: list[str] = []
    has_failed = False
    for line in lines:
        text, _, message = line.partition(MARK)
        if message:
            step = display.run.hear(json.loads(message), time.monotonic())
            display.show(step)
            has_failed |= bool(step and step.failed)
            if step and step.finished and not has_failed:
                said.clear()
        elif _DOWNLOAD_BAR.search(text):
            display.show(detail=text.strip())
        elif not text.startswith("Using workflow specific profile"):
            said.append(text)
    return said


def _is_explained(run: Run) -> bool:
    """Whether the summary says why each dataset failed. In a job group, one job fails them all."""
    failed = [step for step in run.steps.values() if step.failed]
    explained = {Path(step.stage).parent for step in failed if explanation([step.log])}
    return bool(failed) and all(Path(step.stage).parent in explained for step in failed)

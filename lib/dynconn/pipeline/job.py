"""The wrapper around every workflow script: its log, its seed, its provenance, its errors."""

from __future__ import annotations

import errno
import glob
import json
import logging
import os
import re
import sys
import time
import traceback
import warnings
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING, Any

from dynconn.core import notes
from dynconn.core.checksums import remembered_sha256
from dynconn.core.errors import InputError
from dynconn.core.seeds import derive_seed

if TYPE_CHECKING:
    import xarray as xr

    from dynconn.report.section import Section

_CHECKSUM_CACHE = Path(".snakemake/dynconn/checksums")


class Job:
    """Use as `with Job() as job:` in a script that Snakemake runs.

    Everything printed goes to the rule's log. Notes and warnings, from this job and from the
    results that it loads, are passed on in whatever it saves. An error also reaches the terminal.
    """

    def __init__(self) -> None:
        snakemake = sys.modules["__main__"].snakemake
        self.input, self.output = snakemake.input, snakemake.output
        self.params, self.wildcards = snakemake.params, snakemake.wildcards
        self.settings: dict[str, Any] = self.params.get("settings", {})
        self._rule, self._log = snakemake.rule, Path(snakemake.log[0])
        self._collecting = notes.collecting()

    @property
    def seed(self) -> int:
        """From the rule's `seed` param and this job's identity: the same for any core count."""
        return derive_seed(self.params.seed, self._rule, *sorted(self.wildcards.items()))

    def load(self, path: str | Path) -> Any:
        """Read an earlier job's result, and take over its notes and warnings."""
        from dynconn.io.store import load

        result = load(path)
        notes.carry(self._said, result)
        return result

    def save(self, result: xr.Dataset | xr.DataArray, path: str | Path) -> None:
        """Write a result with its settings, seed, inputs' checksums, notes and warnings."""
        from dynconn.io.store import save

        result = result.assign_attrs(
            settings=json.dumps(self.settings, ensure_ascii=False),
            seed=self.seed if "seed" in dict(self.params.items()) else "not used",
            input_checksums=self._checksums,
        )
        notes.carry(result, self._said)
        save(result, path)

    def save_section(self, section: Section, path: str | Path) -> None:
        """Write a part of the report, adding every note and warning that led up to it."""
        placed = {text for part in section.parts for text in part.warnings}
        for kind in notes.KINDS:
            said = [*getattr(section, kind), *notes.recorded(self._said, kind)]
            setattr(section, kind, [text for text in dict.fromkeys(said) if text not in placed])
        section.write(path)

    @cached_property
    def _checksums(self) -> str:
        files = [Path(path) for path in self.input if Path(path).is_file()]
        return "\n".join(f"{remembered_sha256(f, _CHECKSUM_CACHE)}  {f.name}" for f in files)

    def __enter__(self) -> Job:
        self.terminal = os.fdopen(os.dup(2), "w")
        with self._log.open("w") as log:
            os.dup2(log.fileno(), 1)
            os.dup2(log.fileno(), 2)
        logging.basicConfig(format="note: %(message)s")
        warnings.formatwarning = lambda message, *_: f"warning: {message}\n"
        for output in map(Path, self.output):  # what an attempt on a node that died left
            for partial in output.parent.glob(f".partial-*-{glob.escape(output.name)}"):
                partial.unlink(missing_ok=True)
        self._said = self._collecting.__enter__()
        return self

    def __exit__(self, kind: object, error: BaseException | None, _: TracebackType | None) -> None:
        _print_usage()
        if not isinstance(error, Exception):
            return
        job = " ".join([self._rule, *self.wildcards])
        print(f"\ndynconn: {job}: {self._explain(error)}\n", file=self.terminal, flush=True)
        if not isinstance(error, InputError):
            traceback.print_exception(error)
        sys.exit(f"error: {self._explain(error)}")

    def _explain(self, error: Exception) -> str:
        if isinstance(error, InputError):
            return str(error)
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            return (
                f"the disk is full, so {error.filename or 'a result'} could not be written. Free "
                "some space or change `outdir`, then run again: finished results are kept."
            )
        if isinstance(error, MemoryError):
            return f"out of memory ({error}). Allow the job more, or analyse less at a time."
        return f"unexpected {type(error).__name__}: {error}. The traceback is in {self._log}."


def _print_usage() -> None:
    """The peak of memory and the time, on Linux, to hold against what a cluster was asked for."""
    with suppress(OSError):
        for peak in re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text()):
            print(f"used: {int(peak) / 1024:.0f} MB, {time.process_time():.0f} CPU s", flush=True)

"""Rerun a job whose input was replaced, even by an older file, which Snakemake would overlook."""

import hashlib
from collections.abc import Collection
from functools import cache, partial
from pathlib import Path
from typing import Any

from dynconn.core.checksums import file_digest

_CHEAP_TO_READ = 2**25  # bytes


def rerun_on_replaced_inputs(rules: Collection[Any]) -> None:
    """Give each rule that tracks its `code` a param that tracks the inputs which no rule makes."""

    @cache
    def is_source(file: str) -> bool:
        return not any(rule.is_producer(file) for rule in rules)

    def sources_of(rule: Any, wildcards: Any) -> str:
        inputs = map(str, rule.expand_input(dict(wildcards.items()))[0])
        return stamp(tuple(Path(file) for file in inputs if is_source(file)))

    for rule in rules:
        if rule.params.get("code") and not rule.params.get("stamp"):
            rule.set_params(stamp=partial(sources_of, rule))


@cache
def stamp(files: tuple[Path, ...]) -> str:
    """A digest of these files' content or, where that is large, of their sizes and exact dates."""
    found = {file: file.stat() for file in files if file.is_file()}
    if sum(status.st_size for status in found.values()) <= _CHEAP_TO_READ:
        marks = [file_digest(file) for file in found]
    else:
        marks = [f"{status.st_size} {status.st_mtime_ns}" for status in found.values()]
    return hashlib.sha256(" ".join(marks).encode()).hexdigest()[:16]

"""Collect a dataset's problems, so that all are reported together."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from dynconn.core.errors import InputError
from dynconn.pipeline.inputs import Inputs


@dataclass
class Survey:
    """What a section's `check(dataset, survey)` looks at files with, and reports to."""

    inputs: Inputs
    problems: list[str] = field(default_factory=list)
    megabytes: float | None = None
    """Of the values that are analysed, as float64. Jobs ask for memory and time by it."""

    def locate(self, path: str) -> Path | None:
        """Where a config's path can be read now. None if it is missing or still to be fetched."""
        return self.inputs.at_hand(path)

    def problem(self, text: str) -> None:
        self.problems.append(text)

    @contextmanager
    def catching(self) -> Iterator[None]:
        """Turn an error about the input into a problem, and carry on after the block."""
        try:
            yield
        except (InputError, OSError) as error:
            self.problem(str(error))

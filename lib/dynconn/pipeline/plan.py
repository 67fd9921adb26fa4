"""Read config files, and find everything that is wrong with them before any job starts."""

import importlib
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dynconn.core.errors import InputError
from dynconn.core.notes import quietly
from dynconn.pipeline.checks.survey import Survey
from dynconn.pipeline.inputs import Inputs
from dynconn.pipeline.settings.base import DatasetSettings
from dynconn.pipeline.settings.config import SECTIONS, Config
from dynconn.pipeline.validation import validate
from dynconn.pipeline.yaml_text import read_yaml

_FOLDER_NAME = re.compile(r"(?![.\s-])[^\x00-\x1f/\\:*?\"<>|{}]{1,100}(?<![.\s])")


@dataclass(frozen=True)
class Plan:
    """A checked config, which holds only the datasets without a problem."""

    config: Config
    inputs: Inputs
    problems: list[str]

    def credits(self) -> dict[str, list[str]]:
        """Whom to credit for the public files of each dataset, by the dataset's folder."""
        return {
            f"{section}/{name}": self.inputs.credits(dataset.paths())
            for section in SECTIONS
            for name, dataset in getattr(self.config, section).items()
        }


def merge(files: Iterable[str | Path], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Config files and then `--config` values, each laid over the ones before."""
    merged: dict[str, Any] = {}
    for layer in (*map(read_yaml, files), overrides):
        merged = _overlay(merged, layer)
    return merged


def make_plan(values: Mapping[str, Any], *, read_headers: bool = True) -> Plan:
    """Check config values against the settings and the files, and list every problem at once.

    A problem inside a dataset leaves that dataset out of the plan. One at the top level raises.
    """
    sections = {key: values.get(key) or {} for key in SECTIONS}
    sections = {key: entries for key, entries in sections.items() if isinstance(entries, Mapping)}
    top, fatal = validate(Config, {key: values[key] for key in values if key not in sections})
    top = top or Config()
    inputs = Inputs.listed_in(top.sources, Path(top.downloads))

    problems: list[str] = []
    accepted: dict[str, dict[str, DatasetSettings]] = {section: {} for section in sections}
    for section, entries in sections.items():
        for name, entry in entries.items():
            dataset, found = validate(SECTIONS[section], entry, f"{section}.{name}")
            more = _name_problems(name, entries)
            if read_headers:
                more += _file_problems(section, dataset, entry, inputs)
            found += [f"{section}.{name}: {problem}" for problem in more]
            problems += found
            if dataset and not found:
                accepted[section][str(name)] = dataset
    if fatal:
        raise InputError(list_problems(fatal + problems))
    return Plan(top.model_copy(update=accepted), inputs, problems)


def list_problems(problems: list[str]) -> str:
    count = "1 problem" if len(problems) == 1 else f"{len(problems)} problems"
    return f"the config has {count}:" + "".join(f"\n  - {problem}" for problem in problems)


def _overlay(base: Any, layer: Any) -> Any:
    if not isinstance(layer, Mapping):
        return layer
    merged = dict(base) if isinstance(base, Mapping) else {}
    return merged | {key: _overlay(merged.get(key), value) for key, value in layer.items()}


def _name_problems(name: object, siblings: Iterable[object]) -> list[str]:
    if not _FOLDER_NAME.fullmatch(str(name)):
        return [
            f"{name!r} cannot be a folder's name. Leave out / \\ : * ? \" < > | {{ }}, and start "
            "with a letter or a digit."
        ]
    if sum(str(other).casefold() == str(name).casefold() for other in siblings) > 1:
        return ["another dataset's name differs only in case, so they could share a folder."]
    return []


def _file_problems(
    section: str, dataset: DatasetSettings | None, entry: Any, inputs: Inputs
) -> list[str]:
    survey = Survey(inputs)
    for path in dataset.paths() if dataset else _named_paths(entry):
        with survey.catching():
            inputs.require(path)
    if dataset:
        with survey.catching(), quietly():  # the job that reads the file will say it again
            importlib.import_module(f"dynconn.pipeline.checks.{section}").check(dataset, survey)
    return list(dict.fromkeys(survey.problems))


def _named_paths(entry: Any, key: object = None) -> Iterator[str]:
    """The values of `path` in an entry that is too broken to be read as settings."""
    if isinstance(entry, Mapping):
        for inner_key, value in entry.items():
            yield from _named_paths(value, inner_key)
    elif isinstance(entry, list):
        for value in entry:
            yield from _named_paths(value, key)
    elif key == "path" and isinstance(entry, str):
        yield entry

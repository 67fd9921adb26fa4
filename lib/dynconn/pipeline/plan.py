"""Read config files, and find everything that is wrong with them before any job starts."""

import importlib
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from os.path import getsize
from pathlib import Path
from typing import Any

from dynconn.core.errors import InputError
from dynconn.core.notes import quietly
from dynconn.io.files import expand
from dynconn.pipeline.checks.survey import Survey
from dynconn.pipeline.inputs import Inputs
from dynconn.pipeline.settings.base import DatasetSettings
from dynconn.pipeline.settings.config import SECTIONS, Config
from dynconn.pipeline.validation import leaves, validate
from dynconn.pipeline.yaml_text import read_yaml

_FOLDER_NAME = re.compile(r"(?![.\s-])[^\x00-\x1f/\\:*?\"<>|{}]{1,100}(?<![.\s])")


@dataclass(frozen=True)
class Plan:
    """A checked config, which holds only the datasets without a problem."""

    config: Config
    inputs: Inputs
    left_out: dict[str, list[str]]
    """The problems of every other dataset, by its folder."""
    _surveys: dict[str, Survey] = field(default_factory=dict)

    @property
    def problems(self) -> list[str]:
        return [problem for problems in self.left_out.values() for problem in problems]

    def megabytes(self, dataset: DatasetSettings) -> float:
        """How much of a dataset is analysed; 0 until its files are downloaded or simulated."""
        paths = [path for path in map(self.inputs.at_hand, dataset.paths()) if path]
        if len(paths) < len(dataset.paths()):
            return 0
        if repr(dataset) not in self._surveys:
            self._surveys[repr(dataset)] = _survey(dataset, self.inputs)
        return self._surveys[repr(dataset)].megabytes or sum(map(getsize, expand(paths))) / 1e6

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


def make_plan(
    values: Mapping[str, Any],
    *,
    read_headers: bool = True,
    left_out: Mapping[str, list[str]] | None = None,
) -> Plan:
    """Check config values against the settings and the files, and list every problem at once.

    A problem inside a dataset leaves that dataset out of the plan. One at the top level raises.
    The folders in `left_out` are known to have problems already.
    """
    given = {key: values.get(key) or {} for key in SECTIONS}
    sections = {key: entries for key, entries in given.items() if isinstance(entries, Mapping)}
    top, fatal = validate(Config, {key: values[key] for key in values if key not in sections})
    top = top or Config()
    inputs = Inputs.listed_in(top.sources, Path(top.downloads))

    plan = Plan(top, inputs, dict(left_out or {}))
    accepted = {key: dict(_accept(plan, key, sections[key], read_headers)) for key in sections}
    if fatal:
        raise InputError(list_problems(fatal + plan.problems))
    papers = [paper for paper in top.papers if f"papers/{paper}" not in plan.left_out]
    return replace(plan, config=top.model_copy(update={**accepted, "papers": papers}))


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


def _accept(
    plan: Plan, section: str, entries: Mapping[Any, Any], read_headers: bool
) -> Iterator[tuple[str, DatasetSettings]]:
    """The sound datasets of a section. What is wrong with the others is added to the plan."""
    for name, entry in entries.items():
        if f"{section}/{name}" in plan.left_out:
            continue
        dataset, found = validate(SECTIONS[section], entry, f"{section}.{name}")
        more = _name_problems(name, entries)
        if read_headers:
            survey = plan._surveys[repr(dataset)] = _survey(dataset, plan.inputs, entry)
            more += dict.fromkeys(survey.problems)
        found += [f"{section}.{name}: {problem}" for problem in more]
        if found:
            plan.left_out[f"{section}/{name}"] = found
        elif dataset:
            yield str(name), dataset


def _survey(dataset: DatasetSettings | None, inputs: Inputs, entry: Any = None) -> Survey:
    survey = Survey(inputs)
    for path in dataset.paths() if dataset else _named_paths(entry):
        with survey.catching():
            inputs.require(path)
    if dataset:
        (section,) = (key for key, kind in SECTIONS.items() if isinstance(dataset, kind))
        with survey.catching(), quietly():  # the job that reads the file will say it again
            importlib.import_module(f"dynconn.pipeline.checks.{section}").check(dataset, survey)
    return survey


def _named_paths(entry: Any) -> list[str]:
    """The values of `path` in an entry that is too broken to be read as settings."""
    return [path for place, path in leaves(entry) if "path" in place[-2:] and isinstance(path, str)]

"""YAML in which names stay text: `007`, `no` and `2006-04-09` are not 7, False and a date."""

import re
from pathlib import Path
from typing import Any

import yaml

from dynconn.core.errors import InputError
from dynconn.io.text.decoding import read_text


class _Loader(yaml.SafeLoader):
    """Resolves only plain integers, true, false and null. The settings convert all the rest."""

    yaml_implicit_resolvers: dict[Any, Any] = {}  # noqa: RUF012

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    problem = f"the key {key.value!r} is given twice"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return {str(key): value for key, value in super().construct_mapping(node, deep).items()}


for _tag, _pattern in {
    "int": r"0|-?[1-9]\d*",
    "bool": r"true|True|false|False",
    "null": r"null|~|",
    "merge": r"<<",
}.items():
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(f"(?:{_pattern})$"), None)


def read_yaml(path: str | Path) -> dict[str, Any]:
    """The keys and values of a config file in any usual encoding."""
    try:
        values = yaml.load(read_text(Path(path)), _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{line}: not valid YAML: {error.problem}.") from None
    except yaml.YAMLError as error:
        raise InputError(f"{path}: not valid YAML: {error}") from None
    if values is not None and not isinstance(values, dict):
        raise InputError(f"{path}: a config holds keys and values, as in config/README.md.")
    return values or {}

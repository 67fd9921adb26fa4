"""Check values against a group of settings, with messages written for the person who typed them."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from dynconn.core.errors import suggest
from dynconn.pipeline.settings.base import Settings, member_types

Model = TypeVar("Model", bound=Settings)
Place = tuple[str | int, ...]

#: What `dynconn init` writes where only the user knows the value.
FILL_IN = "FILL_IN"


def validate(model: type[Model], values: Any, prefix: str = "") -> tuple[Model | None, list[str]]:
    """The settings, and one message for each key at fault.

    Where the faulty keys are optional, the settings come back without them, so that the files
    they name can be checked in the same pass.
    """
    if not isinstance(values, Mapping):
        return None, [f"{prefix}: expected keys and values, as in config/README.md."]
    unfilled = [place for place, value in leaves(values) if value == FILL_IN]
    faults = dict.fromkeys(unfilled, f"replace {FILL_IN} with your own value.")
    try:
        model.model_validate(values)
    except ValidationError as failure:
        for error in failure.errors():
            faults.setdefault(_place(error, values), _message(error, model))
    messages = [f"{_dotted(prefix, place)}: {message}" for place, message in faults.items()]
    try:
        return model.model_validate(_without(values, faults)), messages
    except ValidationError:
        return None, messages


def leaves(value: Any, place: Place = ()) -> list[tuple[Place, Any]]:
    """Each value in nested mappings and lists, with the keys and positions that lead to it."""
    if not isinstance(value, Mapping | list):
        return [(place, value)]
    items = value.items() if isinstance(value, Mapping) else enumerate(value)
    return [leaf for key, item in items for leaf in leaves(item, (*place, key))]


def _place(error: ErrorDetails, values: Any) -> Place:
    """The error's location, without the labels that pydantic adds for the members of a union."""
    place: list[str | int] = []
    for part in error["loc"]:
        in_list = isinstance(values, list) and isinstance(part, int) and part < len(values)
        if in_list or (isinstance(values, Mapping) and part in values):
            place.append(part)
            values = values[part]
        elif error["type"] == "missing" and isinstance(values, Mapping) and isinstance(part, str):
            place.append(part)
    return tuple(place)


def _message(error: ErrorDetails, model: type[Settings]) -> str:
    location, given = error["loc"], error["input"]
    if error["type"] == "extra_forbidden":
        keys = _group_at(model, location[:-1]).model_fields
        return "unknown key." + (suggest(location[-1], keys) or f" The keys are {', '.join(keys)}.")
    if error["type"] == "missing":
        if isinstance(location[-1], int):
            return f"needs more values than {given}."
        meaning = _group_at(model, location[:-1]).model_fields[location[-1]].description
        return f"is required. {' '.join(str(meaning).split())}"
    text = error["msg"].removeprefix("Value error, ").removeprefix("Input ").rstrip(".")
    return f"{text}." if isinstance(given, Mapping) else f"{text} (got {given!r})."


def _group_at(model: type[Settings], location: Place) -> type[Settings]:
    for part in location:
        if part in model.model_fields:
            members = member_types(model.model_fields[str(part)].annotation)
            model = next((kind for kind in members if issubclass(kind, Settings)), model)
    return model


def _without(values: Mapping[str, Any], places: Mapping[Place, str]) -> dict[str, Any]:
    """A copy of `values` without the innermost key of each place."""
    kept = deepcopy(dict(values))
    for place in places:
        holder: dict[Any, Any] = {}
        key: Any = None
        node: Any = kept
        for part in place:
            if isinstance(node, dict):
                holder, key = node, part
            node = node.get(part) if isinstance(node, dict) else node[part] if node else None
        holder.pop(key, None)
    return kept


def _dotted(prefix: str, place: Place) -> str:
    steps = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in place)
    return f"{prefix}{steps}".lstrip(".")

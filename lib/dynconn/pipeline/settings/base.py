"""What every group of settings has in common, and the value types that they share."""

import re
from typing import Annotated, Any, get_args

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, field_validator
from pydantic_core.core_schema import ValidationInfo

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|\.\d+)([eE][-+]?\d+)?")
_THOUSANDS_OR_DECIMAL = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


def member_types(annotation: Any) -> set[Any]:
    """Every class named in a type annotation, however deeply."""
    own = {annotation} if isinstance(annotation, type) else set()
    return own.union(*map(member_types, get_args(annotation)))


def _from_text(value: Any, numeric: bool) -> Any:
    """Read what YAML and `--config` leave as text: `null`, `1e-3`, a decimal comma."""
    if isinstance(value, list):
        return [_from_text(item, numeric) for item in value]
    if value in ("null", "None", "~"):
        return None
    if numeric and isinstance(value, str) and _NUMBER.fullmatch(value):
        if _THOUSANDS_OR_DECIMAL.fullmatch(value):
            whole, decimal = value.replace(",", ""), value.replace(",", ".")
            raise ValueError(f"could mean {whole} or {decimal}; write one of those")
        return float(value.replace(",", "."))
    return value


class Settings(BaseModel):
    """A group of config keys. Each attribute's docstring is its entry in config/README.md."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
    )

    @field_validator("*", mode="before")
    @classmethod
    def _read_text(cls, value: Any, info: ValidationInfo) -> Any:
        annotation = cls.model_fields[str(info.field_name)].annotation
        return _from_text(value, numeric=float in member_types(annotation))

    def pick(self, *keys: str) -> dict[str, Any]:
        """These keys (by default all) as plain data. A rule reruns when those it picks change."""
        values = self.model_dump(mode="json")
        return {key: values[key] for key in keys or values}


class DatasetSettings(Settings):
    """One named entry of a config section."""

    def paths(self) -> list[str]:
        """Every file or folder that the entry names."""
        raise NotImplementedError


def _increasing(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] >= pair[1]:
        raise ValueError("the first value must be below the second")
    return pair


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


#: Use as `Annotated[list[X], OneOrMore]`: a single value stands for a list of one.
OneOrMore = BeforeValidator(_as_list)
#: A channel's name, or its position counted from 0.
Channel = int | str
Channels = Annotated[list[Channel], OneOrMore]
#: [from, to], in seconds or Hz.
Span = Annotated[tuple[float, float], AfterValidator(_increasing)]

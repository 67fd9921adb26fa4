"""Write the config's schema and its table of keys from the settings: `make reference`."""

import json
from collections.abc import Iterator
from pathlib import Path

import yaml
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from dynconn.pipeline.inputs import HOME
from dynconn.pipeline.settings.base import Settings, member_types
from dynconn.pipeline.settings.config import SECTIONS, Config

_MARK = "<!-- `make reference` writes the rest from lib/dynconn/pipeline/settings. -->\n"


def reference_files() -> dict[Path, str]:
    """What the schema and config/README.md should hold."""
    schema = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    schema |= Config.model_json_schema()
    readme = HOME / "config" / "README.md"
    introduction, _, _ = readme.read_text(encoding="utf-8").partition(_MARK)
    return {
        HOME / "workflow" / "schemas" / "config.schema.yaml": (
            "# `make reference` writes this from lib/dynconn/pipeline/settings.\n"
            + yaml.safe_dump(schema, sort_keys=False, allow_unicode=True, width=100)
        ),
        readme: introduction + _MARK + "".join(_tables(Config, "")),
    }


def _tables(group: type[Settings], place: str) -> Iterator[str]:
    yield f"\n## {f'`{place}`' if place else 'Top level'}\n\n"
    yield "| key | default | meaning |\n|---|---|---|\n"
    for key, field in group.model_fields.items():
        meaning = " ".join(str(field.description).split()).replace("|", "\\|")
        yield f"| `{key}` | {_default(field)} | {meaning} |\n"
    for key, field in group.model_fields.items():
        for member in member_types(field.annotation):
            if issubclass(member, Settings):
                inner = f"{key}.<name>" if member in SECTIONS.values() else f"{place}.{key}"
                yield from _tables(member, inner)


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = to_jsonable_python(field.get_default(call_default_factory=True))
    return "`" + json.dumps(value).replace('"', "") + "`"


if __name__ == "__main__":
    for path, text in reference_files().items():
        path.write_text(text, encoding="utf-8")

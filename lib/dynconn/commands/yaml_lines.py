"""Writing YAML a line at a time, since a YAML library cannot add comments."""

import json
import re


def yaml_line(key: str, value: object, comment: str = "") -> str:
    """A key and its value, perhaps with a comment."""
    return f"{key}: {yaml_scalar(value)}" + (f"  {yaml_comment(comment)}" if comment else "")


def yaml_comment(text: str) -> str:
    """A comment that stays on its line, whatever the text."""
    return "# " + "".join(each if each.isprintable() else " " for each in text)


def yaml_scalar(value: object) -> str:
    """A value in YAML. Text is quoted unless no parser could take it for anything else."""
    if isinstance(value, list):
        return f"[{', '.join(map(yaml_scalar, value))}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{yaml_scalar(k)}: {yaml_scalar(v)}' for k, v in value.items())}}}"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return f"{value:.10g}"
    text = str(value)
    plain = re.fullmatch(r"([^\W\d]|/|\.\./)([\w./ -]*[\w/])?", text)
    keyword = text.lower() in ("y", "n", "yes", "no", "on", "off", "true", "false", "null")
    return text if plain and not keyword else json.dumps(text, ensure_ascii=False)

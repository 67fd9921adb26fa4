"""The report: one page that needs no other file and no network."""

import base64
import io
import platform
import re
from dataclasses import asdict
from importlib import metadata
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
import yaml
from markupsafe import Markup, escape
from PIL import Image

import dynconn
from dynconn.report.folding import fold
from dynconn.report.section import Section

_LIBRARIES = ("snakemake", "numpy", "scipy", "pandas", "xarray", "numba", "mne", "matplotlib")


def render_page(
    template: Path,
    sections: dict[str, Section],
    scorecard: pd.DataFrame,
    config: dict[str, Any],
    credits: dict[str, list[str]],
    problems: list[str],
) -> str:
    """The page's HTML. `sections` and `credits` are keyed by folder, such as `fields/sst`."""
    chapters = [_chapter(*entry, scorecard, config) for entry in sections.items()]
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(template.parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"prose": _prose, "fold": fold, "compact": _compact, "plain": asdict}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}  # keys stay in order
    about = {"credits": credits, "problems": problems, "scale": config["scale"]}
    return environment.get_template(template.name).render(
        about, chapters=chapters, versions=_versions()
    )


def _chapter(
    folder: str, section: Section, scorecard: pd.DataFrame, config: dict[str, Any]
) -> dict[str, Any]:
    """A section, with its settings and a paper's claims by figure, table or statement."""
    kind, name = folder.split("/")
    is_paper = kind == "papers"
    own = {"scale": config["scale"]} if is_paper else config[kind][name]
    settings = yaml.safe_dump(
        {"seed": config["seed"], **own},
        sort_keys=False,
        allow_unicode=True,
        default_flow_style=False if is_paper else None,
    )
    items = scorecard[is_paper & (scorecard["paper"] == name)].groupby("item", sort=False)
    return {
        "folder": folder,
        "section": section,
        "settings": settings,
        "claims": {item: rows.to_dict("records") for item, rows in items},
        "n_warnings": sum(len(fold(part.warnings)) for part in (section, *section.parts)),
    }


def _prose(text: str) -> Markup:
    """Escaped text, with what stands between backticks set as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def _compact(png: str) -> str:
    """A base64 PNG in 256 colours, which takes a quarter of the space. Its own file keeps all."""
    image = Image.open(io.BytesIO(base64.b64decode(png))).convert("RGB")
    image = image.quantize(256, Image.Quantize.FASTOCTREE)
    # Averaging leaves the background a faint grey.
    image.putpalette([255 if level > 251 else level for level in image.getpalette() or []])
    image.save(small := io.BytesIO(), "png")
    return base64.b64encode(small.getvalue()).decode()


def _versions() -> dict[str, str]:
    own = {"dynconn": dynconn.__version__, "Python": platform.python_version()}
    return own | {name: metadata.version(name) for name in _LIBRARIES}

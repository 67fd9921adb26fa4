"""The look that all figures share, and how they are saved."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib import ticker
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from dynconn.core.atomic import atomic

#: Okabe and Ito's colour-blind-safe palette: blue, vermilion, green, orange, purple, sky, yellow.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#F0E442")
DIVERGING = "RdBu_r"
SEQUENTIAL = "viridis"

STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=COLORS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "font.size": 9,
    "image.cmap": SEQUENTIAL,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "pdf.fonttype": 42,
    "savefig.dpi": 130,
    "text.parse_math": False,  # a channel may be called $G11$
}


def new_figure(width: float = 9, height: float = 5) -> Figure:
    """An empty figure of this size in inches. It sets matplotlib's defaults to `STYLE`."""
    mpl.rcParams.update(STYLE)
    return Figure(figsize=(width, height), layout="constrained")


def notice(text: str) -> Figure:
    """A line of text in place of a figure that has nothing to show."""
    figure = new_figure(6, 1)
    figure.text(0.5, 0.5, text, ha="center", va="center")
    return figure


def plain_log_ticks(axis: Any) -> None:
    """Label a logarithmic axis with plain numbers, since its usual labels need mathtext."""
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(ticker.NullFormatter())


def mark_stand_in(figure: Figure, text: str = "Simulated stand-in: not the paper's data") -> None:
    """Say at the foot of the figure that it is not drawn from the paper's own recordings."""
    figure.supxlabel(text, color=COLORS[1], fontsize=9, fontweight="bold")


def save_figure(figure: Figure, *paths: str | Path) -> None:
    """Write a figure in the format that each path's suffix names, the same bytes on every run."""
    for path in paths:
        undated = {"CreationDate": None} if Path(path).suffix == ".pdf" else {}
        with atomic(path) as partial:
            figure.savefig(partial, metadata=undated)
        figure.set_layout_engine("none")  # the first save has laid it out


def save_figures(files: Mapping[str, Sequence[str]], **figures: Figure) -> dict[str, str]:
    """Write each figure to the `files` of its name. Returns the first of each, which is the PNG."""
    for name, figure in figures.items():
        save_figure(figure, *files[name])
    return {name: files[name][0] for name in figures}

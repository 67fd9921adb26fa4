"""The speed of order selection beside its baselines, and of one batch of the paper's rat analysis.

Usage: python benchmarks/events.py [align ...]    (by default `peak`; `all` takes a minute more)
"""

import contextlib
import logging
import sys
import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from harness import cpu_seconds, in_fresh_process, show

import dynconn as dc
from dynconn.data.containers import as_panel
from dynconn.events.simulate import PAPER_SYSTEM, ripple_session, var_trials
from dynconn.io.store import save
from dynconn.io.writers import write_neuroscope
from dynconn.report.event_links import findings
from dynconn.studies.events.analysis import Analysis
from dynconn.studies.events.channel_groups import Layout
from dynconn.studies.events.directed import directed_links, directed_table
from dynconn.studies.events.event_times import find_events
from dynconn.studies.events.gather import stack
from dynconn.studies.events.pooling import pooled_panel, pooled_panels
from dynconn.studies.events.sessions import Sessions
from dynconn.studies.events.traces import Traces

SFREQ, BAND, WINDOW, MAX_ORDER = 1252, (140, 230), (-0.4, 0.2), 15
REGIONS = {"CA3": range(32, 64), "CA1": range(32)}


def least_squares_orders(trials: np.ndarray, max_order: int) -> int:
    """The ensemble BIC's order, from one least-squares fit for each time point and order."""
    n_trials, n_times, n_channels = trials.shape
    scores = np.zeros(max_order)
    for order in range(1, max_order + 1):
        for time in range(max_order, n_times):
            past = np.c_[trials[:, time - order : time].reshape(n_trials, -1), np.ones(n_trials)]
            squares = np.linalg.lstsq(past, trials[:, time])[1]
            scores[order - 1] += n_trials * np.log(squares).sum() + order * n_channels**2 * np.log(
                n_trials
            )
    return int(scores.argmin()) + 1


def order_selection() -> Iterator[dict[str, object]]:
    with contextlib.chdir(tempfile.gettempdir()):  # it opens a log file wherever it is imported
        from trancit.models.model_selection import select_model_order

    for n_trials in (1000, 10_000):
        panel = var_trials(PAPER_SYSTEM, n_trials, 208)
        by_channel, repeats = np.ascontiguousarray(panel.to_numpy().T), 3000 // n_trials + 1
        ours = cpu_seconds(partial(dc.select_order, panel, 8), 10 * repeats)
        plain = cpu_seconds(partial(least_squares_orders, panel.to_numpy(), 8), repeats)
        peer = cpu_seconds(partial(select_model_order, by_channel, 8, "inhomo"), repeats)
        yield {
            "trials": n_trials,
            "select_order (ms)": 1e3 * ours,
            "least squares (ms)": 1e3 * plain,
            "trancit (ms)": 1e3 * peer,
            "times faster than least squares": plain / ours,
            "than trancit": peer / ours,
            "causal_strength, order 4, no draws (ms)": 1e3
            * cpu_seconds(partial(dc.causal_strength, panel, 4, bootstraps=0, shuffles=0), repeats),
        }


def simulate(folder: Path) -> None:
    write_neuroscope(folder / "rat.eeg", ripple_session(32, 3600, SFREQ, BAND), SFREQ, 64)


def find(folder: Path, align: str) -> None:
    sessions = Sessions.open([folder / "rat.eeg"])
    trials: dict[str, Any] = {"window": WINDOW, "max_order": MAX_ORDER, "align": align}
    events = find_events(
        sessions, Traces(folder), regions=REGIONS, band=BAND, threshold=5, **trials
    )
    save(events, folder / "events.nc")


def cut(folder: Path, align: str) -> None:
    events = dc.load(folder / "events.nc")
    panels = pooled_panels(Traces(folder), events, Layout.of(events).batch(0, 8), align=align)
    for number, panel in enumerate(panels):
        save(panel, folder / f"panel{number}.nc")


def first_analysis(folder: Path) -> Analysis:
    layout = Layout.of(dc.load(folder / "events.nc"))
    return Analysis(dc.load(folder / "panel0.nc"), layout, MAX_ORDER)


def score(folder: Path, _: str) -> None:
    save(stack(first_analysis(folder).scores()), folder / "orders.nc")


def measure(folder: Path, _: str, tested: bool = False) -> None:
    analysis = first_analysis(folder)
    orders = analysis.orders(dc.load(folder / "orders.nc"), None)
    stack(analysis.tests(orders, [0], seed=0) if tested else analysis.strengths(orders, None))


def direct(folder: Path, _: str) -> None:
    directed = directed_links(Traces(folder), dc.load(folder / "events.nc"), max_order=MAX_ORDER)
    print(findings(directed, table := directed_table(directed), table)[0])


def all_pairs(folder: Path, _: str) -> None:
    """The call that a user makes, with the panel in memory."""
    dc.event_links(as_panel(np.load(folder / "trials.npy"), SFREQ))


def thousand_events(folder: Path) -> Iterator[dict[str, object]]:
    events = dc.load(folder / "events.nc")
    first_set, channels = events.isel(event=events["set"] == 0), list(Layout.of(events).region)
    panel = pooled_panel(Traces(folder), first_set, channels)
    np.save(folder / "trials.npy", panel[:1000, MAX_ORDER:].astype(float))
    seconds, megabytes = in_fresh_process(all_pairs, folder, "")
    yield {"CPU s": seconds, "peak MB": megabytes}


def rat_analysis(folder: Path, align: str) -> Iterator[dict[str, object]]:
    """Each step runs in a process of its own on one share of the work, and is scaled up."""
    steps = {
        "detection, 64 channels": (find, 1),
        "directed links, 2 x 1,024 pairs": (direct, 1),
        "panels, 8 channels": (cut, 8),
        "orders, 32 pairs": (score, 64),
        "causal strength, 32 pairs": (measure, 64),
        "bands and level, 1 pair": (partial(measure, tested=True), 8),
    }
    for name, (step, shares) in steps.items():
        seconds, megabytes = in_fresh_process(step, folder, align)
        yield {
            "step": name,
            "CPU s": seconds,
            "peak MB": megabytes,
            "shares": shares,
            "CPU s in all": shares * seconds,
        }


if __name__ == "__main__":
    logging.disable()
    warnings.simplefilter("ignore")
    show("Order selection: 2 channels, 200 samples, orders to 8", order_selection())
    with tempfile.TemporaryDirectory() as scratch:
        simulate(Path(scratch))
        for align in sys.argv[1:] or ["peak"]:
            title = f"Rat analysis, align={align}: 64 channels, 1 hour, 2 x 1,024 pairs"
            show(title, rat_analysis(Path(scratch), align))
            if align == "peak":
                show("event_links: 1,000 events, 2,016 pairs", thousand_events(Path(scratch)))

"""The workflow's path from files to links, run in one process."""

from typing import ClassVar

import numpy as np
import pytest

from dynconn.events.simulate import ripple_session
from dynconn.io.writers import write_neuroscope
from dynconn.pipeline.settings.events import EventsSettings
from dynconn.plots.event_links import plot_directed
from dynconn.plots.events import plot_causality, plot_events, plot_orders
from dynconn.report.events import describe
from dynconn.studies.events.analysis import Analysis
from dynconn.studies.events.channel_groups import Layout
from dynconn.studies.events.directed import directed_links, directed_table
from dynconn.studies.events.event_times import find_events
from dynconn.studies.events.gather import gather_causality, gather_orders, stack
from dynconn.studies.events.pooling import pooled_panels
from dynconn.studies.events.sessions import Sessions
from dynconn.studies.events.traces import Traces


class Study:
    """The workflow's steps in one folder, with settings that suit `signal`."""

    SFREQ, WINDOW, MAX_ORDER = 1250, (-0.08, 0.04), 6
    DETECTION: ClassVar = {"band": (140, 230), "threshold": 5}
    REGIONS: ClassVar = {"CA3": [2, 3], "CA1": [0, 1]}

    def __init__(self, folder):
        self.folder, self.traces = folder, Traces(folder / "traces")

    def session(self, samples):
        write_neuroscope(self.folder / "rat.eeg", [samples], self.SFREQ, samples.shape[1])
        return self.folder / "rat.eeg"

    def cut(self, paths, window=WINDOW, **options):
        events = find_events(
            Sessions.open(paths), self.traces, window=window, max_order=self.MAX_ORDER, **options
        )
        event_sets, align = Layout.of(events).event_sets, options.get("align", "peak")
        return events, list(pooled_panels(self.traces, events, event_sets, align=align))

    def direct(self, events):
        return directed_links(self.traces, events, max_order=self.MAX_ORDER)

    def analyse(self, events, panels, shuffles=40, order=None):
        layout, draws = Layout.of(events), {"bootstraps": shuffles // 2, "shuffles": shuffles}
        analyses = [Analysis(panel, layout, self.MAX_ORDER) for panel in panels]
        scores = stack(stack(analysis.scores()) for analysis in analyses)
        strengths, tests = [], []
        for analysis in analyses:
            chosen = analysis.orders(scores, order)
            strengths += analysis.strengths(chosen, None)
            tests += analysis.tests(chosen, layout.spread_pairs(2), seed=0, **draws)
        orders = gather_orders([scores], layout, self.MAX_ORDER)
        return orders, gather_causality(strengths, tests, layout)

    def report(self, events, orders, causality, draw=False, **options):
        directed = self.direct(events)
        if draw:
            channels = list(events["channel"].values)
            for figure in (
                plot_directed(directed_table(directed), channels, causality),
                plot_events(events, orders, 5),
                plot_orders(orders),
                plot_causality(causality),
            ):
                assert figure.axes or figure.texts
        settings = EventsSettings(path="rat.eeg", **options).pick()
        return describe("rat", events, orders, causality, directed, settings, {})


@pytest.fixture
def study(tmp_path):
    return Study(tmp_path)


@pytest.fixture(scope="session")
def signal():
    """Ripples that pass from the channels 2 and 3 to 0 and 1."""
    return np.concatenate(list(ripple_session(2, 500, Study.SFREQ, Study.DETECTION["band"])))


@pytest.fixture
def base_system():
    """Three channels of a VAR(2), in which channel 0 drives channel 1."""
    system = np.eye(3)[:, :, None] * [0.5, -0.3]
    system[1, 0, 0] = 0.4
    return system

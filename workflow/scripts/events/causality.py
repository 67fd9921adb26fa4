"""Measure and test causal strength on one batch of panels."""

from pathlib import Path

from dynconn.pipeline.job import Job
from dynconn.studies.events.analysis import panel_strengths, panel_tests, whitening_orders
from dynconn.studies.events.channel_groups import Layout
from dynconn.studies.events.gather import chosen_orders, stack

with Job() as job:
    layout, scored = Layout.of(job.load(job.input.layout)), job.load(job.input.orders)
    settings = dict(job.settings)
    order, tested = settings.pop("order"), layout.spread_pairs(settings.pop("tested_pairs"))
    span = settings["max_order"], settings["baseline"]
    strengths, tests = [], []
    for path in sorted(Path(job.input.panels).glob("on_*.nc")):
        panel = job.load(path)
        orders = chosen_orders(scored, panel, layout, order)
        if order is None:
            orders = whitening_orders(panel, layout, orders, settings["max_order"])
        strengths.append(stack(panel_strengths(panel, layout, orders, *span)))
        tests.append(stack(panel_tests(panel, layout, orders, tested, seed=job.seed, **settings)))
    job.save(stack(strengths), job.output.strengths)
    job.save(stack(tests), job.output.tests)

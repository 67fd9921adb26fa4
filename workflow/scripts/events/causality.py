"""Measure and test causal strength on one batch of panels."""

from pathlib import Path

from dynconn.pipeline.job import Job
from dynconn.studies.events.analysis import Analysis
from dynconn.studies.events.channel_groups import Layout
from dynconn.studies.events.gather import stack

with Job() as job:
    layout, scores = Layout.of(job.load(job.input.layout)), job.load(job.input.orders)
    options = {key: job.settings[key] for key in ("baseline", "bootstraps", "shuffles")}
    tested = layout.spread_pairs(job.settings["tested_pairs"])
    strengths, tests = [], []
    for path in sorted(Path(job.input.panels).glob("on_*.nc")):
        analysis = Analysis(job.load(path), layout, job.settings["max_order"])
        orders = analysis.orders(scores, job.settings["order"])
        strengths.append(stack(analysis.strengths(orders, job.settings["baseline"])))
        tests.append(stack(analysis.tests(orders, tested, job.seed, **options)))
    job.save(stack(strengths), job.output.strengths)
    job.save(stack(tests), job.output.tests)

"""Draw a dataset's figures and write its part of the report."""

from dynconn.pipeline.job import Job
from dynconn.plots.events import plot_causality, plot_events, plot_orders
from dynconn.plots.style import save_figure
from dynconn.report.events import describe

with Job() as job:
    events, orders, causality = (job.load(job.input[k]) for k in ("events", "orders", "causality"))
    save_figure(plot_events(events, orders, job.settings["threshold"]), *job.output.events)
    save_figure(plot_orders(orders), *job.output.orders)
    save_figure(plot_causality(causality), *job.output.causality)
    pictures = {key: job.output[key][0] for key in ("causality", "events", "orders")}
    section = describe(job.wildcards.name, events, orders, causality, job.settings, pictures)
    job.save_section(section, job.output.section)

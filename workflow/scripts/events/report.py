"""Draw a dataset's figures and write its part of the report."""

from dynconn.pipeline.job import Job
from dynconn.plots.event_links import plot_directed
from dynconn.plots.events import plot_causality, plot_events, plot_orders
from dynconn.plots.style import save_figures
from dynconn.report.events import describe
from dynconn.studies.events.directed import directed_table

with Job() as job:
    events, orders, causality, directed = map(job.load, job.input)
    channels = list(events["channel"].values)
    pictures = save_figures(
        job.output,
        links=plot_directed(directed_table(directed), channels, causality),
        causality=plot_causality(causality),
        events=plot_events(events, orders, job.settings["threshold"]),
        orders=plot_orders(orders),
    )
    results = events, orders, causality, directed
    section = describe(job.wildcards.name, *results, job.settings, pictures)
    job.save_section(section, job.output.section)

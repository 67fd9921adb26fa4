"""Draw a dataset's figures and write its part of the report."""

from dynconn.pipeline.job import Job
from dynconn.plots.event_links import plot_directed
from dynconn.plots.events import plot_causality, plot_events, plot_orders
from dynconn.plots.style import save_figure
from dynconn.report.events import describe
from dynconn.studies.events.directed import directed_table

with Job() as job:
    events, orders, causality, directed = map(job.load, job.input)
    figures = {
        "links": plot_directed(directed_table(directed), list(events["channel"].values), causality),
        "causality": plot_causality(causality),
        "events": plot_events(events, orders, job.settings["threshold"]),
        "orders": plot_orders(orders),
    }
    for key, figure in figures.items():
        save_figure(figure, *job.output[key])
    pictures = {key: job.output[key][0] for key in figures}
    results = events, orders, causality, directed
    section = describe(job.wildcards.name, *results, job.settings, pictures)
    job.save_section(section, job.output.section)

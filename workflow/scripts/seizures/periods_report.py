"""Write the tables and figures of a patient's periods, and the opening of their section."""

from dynconn.io.store import write_table
from dynconn.io.tables import read_positions
from dynconn.pipeline.job import Job
from dynconn.plots.electrodes import channel_layout
from dynconn.plots.seizure_periods import PeriodFigures
from dynconn.plots.style import save_figures
from dynconn.report.seizure_periods import periods_section
from dynconn.studies.seizures import period_tables as tables
from dynconn.studies.seizures.onset import zone_contacts

with Job() as job:
    aligned, periods = job.load(job.input.signals), job.load(job.input.periods)
    zone = zone_contacts(aligned, job.settings["onset_zone"])
    channels = tables.period_channel_table(periods, zone)
    write_table(tables.period_edge_table(periods), job.output.edges)
    write_table(tables.undirected_table(periods), job.output.undirected)
    write_table(tables.change_table(periods), job.output.changes)
    write_table(channels, job.output.channels)
    write_table(tables.period_zone_table(channels), job.output.onset_zone)
    positions = read_positions(job.input.positions[0]) if job.input.positions else None
    figures = PeriodFigures(periods, channel_layout(aligned, positions, job.settings["grid"]), zone)
    pngs = save_figures(
        job.output,
        edge_figure=figures.edges(),
        change_figure=figures.changes(),
        role_figure=figures.roles(),
    )
    job.save_section(periods_section(figures, pngs), job.output.section)

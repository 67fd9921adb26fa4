"""Write a patient's tables and figures, and their part of the report."""

from dynconn.core.notes import recorded
from dynconn.io.store import write_table
from dynconn.io.tables import read_positions
from dynconn.pipeline.job import Job
from dynconn.plots.electrodes import channel_layout
from dynconn.plots.seizures import PatientFigures
from dynconn.plots.style import save_figures
from dynconn.report.section import Section
from dynconn.report.seizures import after_periods, patient_section
from dynconn.studies.seizures.onset import channel_table, edge_table, zone_contacts, zone_table

with Job() as job:
    aligned, networks = job.load(job.input.signals), job.load(job.input.networks)
    zone = zone_contacts(aligned, job.settings["onset_zone"])
    channels = channel_table(networks, zone)
    write_table(edge_table(networks), job.output.edges)
    write_table(edge_table(networks, by_seizure=True), job.output.seizure_edges)
    write_table(channels, job.output.channels)
    write_table(zone_table(channels), job.output.onset_zone)
    positions = read_positions(job.input.positions[0]) if job.input.positions else None
    layout = channel_layout(aligned, positions, job.settings["grid"])
    figures = PatientFigures(networks, layout, zone, stand_in=job.params.stand_in)
    pngs = save_figures(job.output, traces=figures.traces(aligned))
    pngs |= save_figures(job.output, network=figures.overview(), heat_maps=figures.heat_maps())
    name = job.wildcards.patient.split("/", 1)[1]
    section = patient_section(name, figures, pngs, job.settings)
    for path in job.input.opening:
        section = after_periods(Section.read(path), section, recorded(networks, "warnings"))
    job.save_section(section, job.output.section)

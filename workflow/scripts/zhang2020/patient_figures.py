"""Draw Figures 1, 4 and 5, and write the claims and findings of Sec. 5."""

from dynconn.io.store import write_table
from dynconn.papers.scorecard import claims_table
from dynconn.papers.zhang2020.patient import patient_claims
from dynconn.papers.zhang2020.patient_figures import figure1, figure4, figure5
from dynconn.papers.zhang2020.section import stand_in_section
from dynconn.pipeline.job import Job
from dynconn.plots.style import save_figures
from dynconn.report.section import Section

with Job() as job:
    aligned, networks = job.load(job.input.signals), job.load(job.input.networks)
    states, truth = job.load(job.input.states), job.load(job.input.truth)
    pngs = save_figures(
        job.output, figure1=figure1(aligned), figure4=figure4(networks), figure5=figure5(states)
    )
    write_table(claims_table(patient_claims(networks, states)), job.output.claims)
    section = stand_in_section(Section.read(job.input.analysis), networks, truth, pngs)
    job.save_section(section, job.output.section)

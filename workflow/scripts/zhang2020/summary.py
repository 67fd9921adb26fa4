"""Write Table 1, and join the study's claims and findings with the patient's."""

import pandas as pd

from dynconn.io.store import load_table, write_table
from dynconn.papers.scorecard import COLUMNS, claims_table
from dynconn.papers.zhang2020.claims import study_claims
from dynconn.papers.zhang2020.replicates import summarise
from dynconn.papers.zhang2020.section import paper_section, tabulate
from dynconn.pipeline.job import Job
from dynconn.report.section import Section

with Job() as job:
    example, summary = job.load(job.input.example), summarise(job.load(job.input.scores))
    write_table(tabulate(summary), job.output.table)
    claims = claims_table(study_claims(job.load(job.input.waves), example, summary))
    patient_claims = load_table(job.input.patient_claims, text=COLUMNS)
    write_table(pd.concat([claims, patient_claims]), job.output.claims)
    patient = Section.read(job.input.patient_section)
    section = paper_section(example, summary, job.input.figures, job.settings["sweeps"], patient)
    job.save_section(section, job.output.section)

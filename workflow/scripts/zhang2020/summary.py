"""Write Table 1, and join the study's claims and findings with the patient's."""

import pandas as pd

from dynconn.io.store import load_table, write_table
from dynconn.papers.scorecard import COLUMNS, claims_table, extensions_table
from dynconn.papers.zhang2020.claims import study_claims
from dynconn.papers.zhang2020.replicates import summarise
from dynconn.papers.zhang2020.section import extensions, paper_section, tabulate
from dynconn.pipeline.job import Job
from dynconn.report.section import Section

with Job() as job:
    example, scores = job.load(job.input.example), job.load(job.input.scores)
    summary = summarise(scores)
    write_table(tabulate(summary), job.output.table)
    of_study = claims_table(study_claims(job.load(job.input.waves), example, scores))
    claims = pd.concat([of_study, load_table(job.input.patient_claims, text=COLUMNS)])
    write_table(claims, job.output.claims)
    write_table(extensions_table(extensions(example, summary)), job.output.extensions)
    patient = Section.read(job.input.patient_section)
    section = paper_section(example, summary, claims, job.input, job.settings, patient)
    job.save_section(section, job.output.section)

"""Write the simulated patient as a clinic would: EDF+ files and a table of electrodes."""

from dynconn.io.store import write_table
from dynconn.io.writers import write_edf
from dynconn.papers.zhang2020.simulated_patient import (
    ONSET,
    ONSET_ANNOTATION,
    electrode_positions,
    simulate_seizure,
)
from dynconn.pipeline.job import Job

with Job() as job:
    for number, path in enumerate(job.output.recordings, start=1):
        seizure = simulate_seizure(number, seed=job.seed, **job.settings)
        write_edf(path, seizure["recording"], {ONSET_ANNOTATION: ONSET})
    write_table(electrode_positions().reset_index(), job.output.positions)
    job.save(seizure["edge"], job.output.truth)

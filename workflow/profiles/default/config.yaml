# Snakemake applies this by itself. The link `profiles` at the top lets the root Snakefile find it.
rerun-incomplete: true  # a killed run resumes without a flag
scheduler: greedy  # every job takes one core, so there is nothing for a solver to pack

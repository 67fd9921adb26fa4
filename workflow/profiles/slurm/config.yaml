# docs/cluster.md says what to change for your site.
executor: slurm
jobs: 100
retries: 2  # each retry doubles the job's memory and time
keep-going: true
latency-wait: 60

# default-resources:
#   slurm_account: my-project
#   slurm_partition: short

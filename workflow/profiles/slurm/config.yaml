# docs/cluster.md says what to change for your site.
executor: slurm
jobs: 100
retries: 2  # each retry doubles the job's memory and time
keep-going: true
latency-wait: 60

# default-resources:
#   slurm_account: my-project
#   slurm_partition: short

# Jobs of one group that feed each other share an allocation, since each submission costs ~10 s.
groups:
  events_panels: events_batch
  events_temporary_panels: events_batch
  events_orders: events_batch
  events_causality: events_batch
  events_gather_orders: events_summary
  events_gather_causality: events_summary
  events_report: events_summary
  fields_whiten: field
  fields_links: field
  fields_areas: field
  fields_refit: field
  fields_section: field
  seizures_periods: seizures_periods
  seizures_periods_report: seizures_periods
  seizures_networks: seizures_summary
  seizures_report: seizures_summary
  zhang2020_patient_states: zhang2020_patient
  zhang2020_patient_figures: zhang2020_patient

# The three methods on public recordings. The files are listed in sources.tsv and fetched on demand.
papers: []

events:
  # Ten seconds of rat CA1. A dozen ripples test the path; they are too few for a finding.
  ca1:
    path: fiers_ca1_ripples
    channels: [L2 - E13, L2 - E15]
    resample: 1250
    band: [100, 250]
    window: [-0.05, 0.05]
    max_order: 3

fields:
  # Monthly tropical sea-surface temperature.
  hadisst: {path: climate/HadISST_sst_5x5.nc, variable: sst, anomalies: monthly, detrend: true}

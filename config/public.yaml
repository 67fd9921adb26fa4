# The three methods on public recordings. The files are listed in sources.tsv and fetched on demand.
papers: []

seizures:
  # Four seizures of one patient. The clips before and during each are not contiguous, so each is
  # listed by itself and counts for its own side of the onset.
  kramer:
    sfreq: 400
    recordings:
      - {path: kramer2008_ecog/sz3_pre_clean.mat, onset: 10}
      - {path: kramer2008_ecog/sz3_ict_clean.mat, onset: 0}
      - {path: kramer2008_ecog/sz4_pre_clean.mat, onset: 10}
      - {path: kramer2008_ecog/sz4_ict_clean.mat, onset: 0}
      - {path: kramer2008_ecog/sz5_pre_clean.mat, onset: 10}
      - {path: kramer2008_ecog/sz5_ict_clean.mat, onset: 0}
      - {path: kramer2008_ecog/sz7_pre_clean.mat, onset: 10}
      - {path: kramer2008_ecog/sz7_ict_clean.mat, onset: 0}
    line: 60
    grid: [8, 8]
    sweeps: 300
    fits_per_job: 32
  # One seizure of another patient, in a clinical EDF+ file.
  ecog:
    recordings:
      - {path: mne_ecog_seizure/sample_ecog.edf, onset: eeg sz start}
    positions: mne_ecog_seizure/sample_ecog_electrodes.tsv
    sweeps: 300
    fits_per_job: 20
  # Three seconds of a third patient, with the clinicians' onset zone.
  pt01:
    recordings:
      - {path: pt01_onset/pt01EcoG_84ch_3s.rda, onset: 1}
    window: [-1, 2]
    onset_zone: [ATT1, ATT2, AD1, AD2, AD3, AD4, PD1, PD2, PD3, PD4]

events:
  # Ten seconds of rat CA1. A dozen ripples test the path; they are too few for a finding.
  ca1:
    path: fiers_ca1_ripples
    channels: [L2 - E13, L2 - E15]
    resample: 1250
    band: [100, 250]
    window: [-0.05, 0.05]
    max_order: 3
  # The discharges of the four seizures above, on the corner of the grid where they are largest.
  discharges:
    path:
      - kramer2008_ecog/sz3_ict_clean.mat
      - kramer2008_ecog/sz4_ict_clean.mat
      - kramer2008_ecog/sz5_ict_clean.mat
      - kramer2008_ecog/sz7_ict_clean.mat
    sfreq: 400
    channels: [0, 1, 2, 3, 8, 9, 10, 11]
    detect_on: [11]
    band: [5, 40]
    threshold: 1
    min_gap: 0.45
    window: [-0.25, 0.25]
    max_order: 3

fields:
  # Monthly tropical sea-surface temperature.
  hadisst: {path: climate/HadISST_sst_5x5.nc, variable: sst, anomalies: monthly, detrend: true, max_lag: 6}
  # Pacific winter sea-surface temperature, and North Atlantic winter 500 hPa height.
  winter_sst: {path: climate/sst_ndjfm_anom.nc, detrend: true}
  winter_height: {path: climate/hgt_djf.nc, detrend: true}

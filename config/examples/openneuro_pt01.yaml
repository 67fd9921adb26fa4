# Four seizures of patient pt01 in OpenNeuro ds003029 (Li et al. 2021). The first run fetches 512 MB.
# The BIDS sidecars say which channels are good ECoG, and hold the annotations named below.
papers: []
seizures:
  pt01:
    recordings:
      - path: ds003029_pt01/sub-pt01_ses-presurgery_task-ictal_acq-ecog_run-01_ieeg.vhdr
        onset: onset
      - path: ds003029_pt01/sub-pt01_ses-presurgery_task-ictal_acq-ecog_run-02_ieeg.vhdr
        onset: AD1-3 onset
      - path: ds003029_pt01/sub-pt01_ses-presurgery_task-ictal_acq-ecog_run-03_ieeg.vhdr
        onset: onset
      - path: ds003029_pt01/sub-pt01_ses-presurgery_task-ictal_acq-ecog_run-04_ieeg.vhdr
        onset: definite onset
    window: [-10, 10]
    line: 60
    onset_zone: [ATT1, ATT2, AD1, AD2, AD3, AD4, PD1, PD2, PD3, PD4]

papers: []
seizures:
  p1:
    recordings: [{path: ecog.npy, sfreq: 200, onset: 3}]
    window: [-1, 1]
    context: 3
    sweeps: 60
    onset_zone: ['0', '1']
events:
  rat:
    path: bursts.npy
    sfreq: 1000
    band: [130, 190]
    min_gap: 0.05
    window: [-0.01, 0.01]
    detect_on: [0]
    max_order: 2
    bootstraps: 40
    shuffles: 40
fields:
  sheet: {path: sheet.npy, refit: true}

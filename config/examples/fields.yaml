# Links in tropical sea surface temperature. The file is public, and is fetched on demand.
papers: []
fields:
  tropics:
    path: climate/HadISST_sst_5x5.nc
    variable: sst
    anomalies: monthly
    detrend: true
    max_lag: 6 # also look for one place leading another by up to six months
    refit: true
    site: {lat: 0, lon: 210} # whose correlation map to draw

# Figure 2 of Shao 2022 from the rat that it used: vvp01 of CRCNS hc-3.
#
# The sessions are fetched with your own (free) CRCNS account, taken from the environment variables
# CRCNS_USERNAME and CRCNS_PASSWORD; docs/downloads.md says how to supply them by hand.
# The download has been tested against a local imitation of the service, not the service itself.
papers: [shao2022]

events:
  vvp01:
    # The paper pools two sessions without naming them. These are the day's last run and its sleep.
    path:
      - crcns/hc-3/vvp01-4-9/2006-4-9_17-29-30/2006-4-9_17-29-30.eeg
      - crcns/hc-3/vvp01-4-9/2006-4-9_18-43-47/2006-4-9_18-43-47.eeg
    regions:
      # That 48-63 lie in CA3 is inferred from the paper's 32 channels a region.
      CA3: [32, 33, 34, 35, 36, 37, 38, 39, 40, 41, 42, 43, 44, 45, 46, 47,
            48, 49, 50, 51, 52, 53, 54, 55, 56, 57, 58, 59, 60, 61, 62, 63]
      CA1: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15,
            16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31]
    band: [140, 230]
    filter_order: 49
    threshold: 5
    window: [-0.4, 0.2]
    max_order: 20  # the paper does not give its own
    paper_figure: 2  # also runs the paper's alignment, on every sample over the threshold

"""The papers behind the three methods."""

CITATIONS = {
    "shao2022": "Shao, Logothetis & Besserve (2022). Bayesian information criterion for "
    "event-based multi-trial ensemble data. arXiv:2204.14096.",
    "galka2006": "Galka, Ozaki, Bosch Bayard & Yamashita (2006). Whitening as a tool for "
    "estimating mutual information in spatiotemporal data sets. Journal of Statistical Physics.",
    "zhang2020": "Zhang, Sun, Li, Yan, Tanabe, Miao, Wang, Caffo & Quigg (2020). Bayesian "
    "inference of a directional brain network model for intracranial EEG data. Computational "
    "Statistics and Data Analysis.",
}

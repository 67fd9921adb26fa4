"""The Markov chain over edges and modules (Zhang et al. 2020, Sec. 3.2)."""

"""Links between distant sites of a whitened field (Galka et al. 2006)."""

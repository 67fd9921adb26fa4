"""Galka et al. (2006): the simulation study of Sec. 7 and the logistic lattice of Sec. 8."""

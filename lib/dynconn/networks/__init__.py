"""Directed networks of coupled oscillators (Zhang et al. 2020)."""

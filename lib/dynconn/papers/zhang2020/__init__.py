"""The experiments and claims of Zhang et al. 2020."""

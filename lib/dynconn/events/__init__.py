"""Which VAR order, and who drives whom, in event-locked trials (Shao et al. 2022)."""

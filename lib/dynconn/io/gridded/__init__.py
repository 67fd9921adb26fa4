"""The steps of reading a field: opening its files, selecting a part, and joining the parts."""

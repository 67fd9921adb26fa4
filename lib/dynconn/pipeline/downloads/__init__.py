"""Public files, fetched on demand."""

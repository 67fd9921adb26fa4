"""What the workflow does with one dataset: sessions, batches, pooling and tables."""

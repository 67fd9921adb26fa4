"""Text files as people save them: their encoding, and the dialect of their tables."""

"""The containers, and what is done to them in memory."""

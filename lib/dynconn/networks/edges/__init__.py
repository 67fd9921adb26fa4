"""Tests that say which edges of a real recording can be believed."""

"""Containers, readers, preprocessing, downloads and stored results."""

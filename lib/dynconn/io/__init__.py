"""Files in and out: recordings, fields, tables and stored results."""

"""One module a file format. Each turns a file into a `Source` or a field."""

"""One entry of the `fields` section."""

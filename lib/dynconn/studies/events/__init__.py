"""One entry of the `events` section."""

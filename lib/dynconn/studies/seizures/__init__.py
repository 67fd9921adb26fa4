"""One entry of the `seizures` section."""

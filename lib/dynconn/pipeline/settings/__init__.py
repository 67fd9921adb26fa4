"""The one definition of every config key, its default and its description."""

"""Phrases that messages, figures and the report share."""


def counted(number: int, noun: str) -> str:
    """Such as "1 edge" or "1,200 edges"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"

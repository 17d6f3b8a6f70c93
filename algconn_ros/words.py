"""Wording that messages share."""

from typing import SupportsInt


def counted(count: SupportsInt, noun: str) -> str:
    """Return such as "1 link" or "7 links"."""
    return f"{int(count):,} {noun}{'s' * (int(count) != 1)}"

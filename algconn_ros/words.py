"""Wording that messages share."""

from collections.abc import Sequence
from typing import SupportsInt


def counted(count: SupportsInt, noun: str) -> str:
    """Return such as "1 link" or "7 links"."""
    return f"{int(count):,} {noun}{'s' * (int(count) != 1)}"


def abridged(items: Sequence[object], most: int, separator: str = ", ") -> str:
    """Return such as "a, b, c and 4 more"."""
    more = len(items) - most
    return separator.join(map(str, items[:most])) + (f" and {more:,} more" if more > 0 else "")


def amount(value: float) -> str:
    """Return such as "253,120" or "0.0765": a power can be of any size, as the gains can."""
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def listed(words: Sequence[str], separator: str = ", ") -> str:
    """Return the first three, and how many more there are."""
    return abridged(words, 3, separator)


def _clock_time(seconds: float) -> str:
    """Return such as "1:05:09"."""
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"

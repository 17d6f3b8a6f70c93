"""How long computations on large networks keep a time limit."""

import math
import time
from collections.abc import Callable

SecondsLeft = Callable[[], float]


class OutOfTimeError(Exception):
    """The next step would end after the time limit."""


def countdown(seconds: float) -> SecondsLeft:
    """Return a function that says how many of these seconds are left."""
    end = time.perf_counter() + seconds
    return lambda: max(end - time.perf_counter(), 0.0)


def part_of(seconds_left: SecondsLeft, share: float) -> SecondsLeft:
    """Return a countdown that ends when this share of the time now left has passed."""
    whole = seconds_left()
    rest = (1 - share) * whole if math.isfinite(whole) else 0.0
    return lambda: max(seconds_left() - rest, 0.0)


def require(seconds_left: SecondsLeft, seconds: float = 0.0) -> None:
    """Raise `OutOfTimeError` unless more than `seconds` are left."""
    if seconds_left() <= seconds:
        raise OutOfTimeError

"""How long computations on large networks keep a time limit."""

import math
from collections.abc import Callable

from algconn_ros.graph._clock import LOOK, charge, now

SecondsLeft = Callable[[], float]


class OutOfTimeError(Exception):
    """The next step would end after the time limit."""


def countdown(seconds: float) -> SecondsLeft:
    """Return a function that says how many of these seconds are left."""
    began = now()

    def seconds_left() -> float:
        charge(LOOK)
        return max(seconds - (now() - began), 0.0)

    return seconds_left


def part_of(seconds_left: SecondsLeft, share: float) -> SecondsLeft:
    """Return a countdown that ends when this share of the time now left has passed."""
    whole = seconds_left()
    rest = (1 - share) * whole if math.isfinite(whole) else 0.0
    return lambda: max(seconds_left() - rest, 0.0)


def require(seconds_left: SecondsLeft, seconds: float = 0.0) -> None:
    """Raise `OutOfTimeError` unless more than `seconds` are left."""
    if seconds_left() <= seconds:
        raise OutOfTimeError

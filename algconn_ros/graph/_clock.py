"""The solver's time: the wall clock, or counted work where a result must be the same every time.

Code that works for long calls `charge` with what that work takes on a typical core, and code that
keeps a time limit reads `now`. On the wall clock the charges are ignored. They were
fitted to processor time, and `python -m benchmarks.counted_work` compares the two.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

_TICK = 2.0**-30
"""Charges are rounded to this many seconds, about a nanosecond. Sums of them are then exact, so the
time between two readings does not depend on what was counted before."""

LOOK = 2e-6
"""Seconds for one look at a time limit. So every loop that watches the clock comes to an end."""


@dataclass
class Meter:
    """The seconds of work that have been charged so far."""

    seconds: float = 0.0


_meter: ContextVar[Meter | None] = ContextVar("meter", default=None)


def now() -> float:
    """Return seconds since some moment: within `counted_work`, since the innermost one began."""
    meter = _meter.get()
    return time.perf_counter() if meter is None else meter.seconds


def counting() -> bool:
    """Return whether time goes by counted work. Other threads must then not be raced."""
    return _meter.get() is not None


def charge(seconds: float) -> None:
    """Count work that takes about this long."""
    if (meter := _meter.get()) is not None:
        meter.seconds += round(seconds / _TICK) * _TICK


@contextmanager
def counted_work() -> Iterator[Meter]:
    """Let this thread's time pass by charges alone. At the end they add to an enclosing meter.

    >>> with counted_work() as outer:
    ...     with counted_work() as inner:
    ...         charge(0.5)
    ...     charge(0.25)
    >>> inner.seconds, outer.seconds
    (0.5, 0.75)
    """
    meter = Meter()
    token = _meter.set(meter)
    try:
        yield meter
    finally:
        _meter.reset(token)
        charge(meter.seconds)

"""A clock for each thread that stands still while the thread imports or compiles."""

import threading
import time
from collections.abc import Callable
from importlib import import_module
from types import ModuleType

from algconn_ros.graph._clock import counting, now


class Stopwatch(threading.local):
    """Seconds that pass on this thread outside pauses. Pauses may nest."""

    def __init__(self) -> None:
        self._depth = 0
        self._paused_at = 0.0
        self._lost = [0.0]

    def pause(self) -> None:
        """Stop the clock."""
        if self._depth == 0:
            self._paused_at = time.perf_counter()
        self._depth += 1

    def resume(self) -> None:
        """End the latest pause."""
        self._depth = max(self._depth - 1, 0)
        if self._depth == 0:
            self._lost[0] += time.perf_counter() - self._paused_at

    def reader(self) -> Callable[[], float]:
        """Return a function through which any thread can read this thread's clock."""
        if counting():  # importing and compiling are not charged
            return now
        lost = self._lost
        return lambda: time.perf_counter() - lost[0]


STOPWATCH = Stopwatch()


def load(name: str) -> ModuleType:
    """Import a module of `synthesis` with the clock stopped."""
    STOPWATCH.pause()
    try:
        return import_module(f"{__package__}.{name}")
    finally:
        STOPWATCH.resume()

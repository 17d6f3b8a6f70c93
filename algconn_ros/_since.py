"""Timers of the form "for how long has this been so?"."""

import math

import numpy as np


class Since:
    """Times one condition. `start` is when it began to hold; infinite while it does not."""

    def __init__(self) -> None:
        self.start = math.inf

    def update(self, holds: object, now: float) -> float:
        """Return the seconds for which it has held without a break; -∞ if it does not hold."""
        self.start = min(self.start, now) if holds else math.inf
        return now - self.start


class SinceEach:
    """As `Since`, for an array of conditions."""

    def __init__(self, *shape: int) -> None:
        self.start = np.full(shape, np.inf)

    def update(self, holds: np.ndarray, now: float) -> np.ndarray:
        """Return the seconds for which each has held without a break; -∞ where it does not."""
        self.start = np.where(holds, np.minimum(self.start, now), np.inf)
        return now - self.start

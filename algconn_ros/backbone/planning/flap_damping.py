"""Keeps a link that has just come back, or keeps flapping, out of the plans for a while."""

import numpy as np

from algconn_ros.formation.parts import part_labels
from algconn_ros.graph.spectrum import Array

LONGEST = 16
"""The hold doubles with each recent failure, up to this many times the first."""
FORGIVENESS = 30.0
"""Seconds in which the count of recent failures halves."""
IF_NEEDED = 0.5
"""Seconds of service after which a held link may join parts that nothing else joins."""


class FlapDamping:
    """The failure history of every link."""

    def __init__(self, n: int, hold_seconds: float) -> None:
        self._hold = hold_seconds
        self._up = np.zeros((n, n), dtype=bool)
        self._failures = np.zeros((n, n))
        self._up_since = np.full((n, n), -np.inf)
        self._free_at = np.full((n, n), -np.inf)
        self._last = 0.0

    def usable(self, gains: Array, planned: np.ndarray, now: float) -> Array:
        """Note which links are up, and return `gains` without those that are held out."""
        up = gains > 0
        self._failures *= 0.5 ** ((now - self._last) / FORGIVENESS)
        if np.count_nonzero(up != self._up):
            self._failures += self._up & ~up
            back = up & ~self._up & (self._failures > 0)
            doublings = np.clip(self._failures[back] - 1, 0, np.log2(LONGEST))
            self._up_since[back] = now
            self._free_at[back] = now + self._hold * 2**doublings
        self._up, self._last = up, now
        if not np.count_nonzero(self._free_at > now):
            return gains
        proved = up & (now - self._up_since >= min(IF_NEEDED, self._hold))
        free = up & (now >= self._free_at)
        if (proved & ~free).any():
            part = part_labels(free)
            free |= proved & (planned | (part[:, None] != part[None]))
        return gains * free

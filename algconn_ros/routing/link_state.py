"""Which links work, by what the UAVs at their ends report."""

from collections.abc import Iterable
from enum import IntEnum

import numpy as np


class LinkState(IntEnum):
    """What is known of one link; the values are those of msg/MeshState.msg."""

    UNKNOWN = 0
    UP = 1
    DOWN = 2


class LinkStates:
    """A link is down if either end says so. A report counts for `timeout` seconds."""

    def __init__(self, uavs: int, timeout: float) -> None:
        self._timeout = timeout
        self._said = np.zeros((uavs, uavs), dtype=np.uint8)
        self._heard = np.full(uavs, -np.inf)

    def hear(self, row: int, up: Iterable[int], down: Iterable[int], now: float) -> bool:
        """Take a UAV's report of its peers' rows, and say whether it differs from its last."""
        said = np.zeros_like(self._said[row])
        said[list(up)], said[list(down)] = LinkState.UP, LinkState.DOWN
        news = now - self._heard[row] > self._timeout or (said != self._said[row]).any()
        self._said[row], self._heard[row] = said, now
        return bool(news)

    def matrix(self, now: float) -> np.ndarray:
        """Return the `LinkState` of every pair."""
        said = self._said * (now - self._heard <= self._timeout)[:, None]
        return np.maximum(said, said.T)

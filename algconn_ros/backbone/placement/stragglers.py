"""Notices UAVs that are heard, but do not fly to their places."""

import numpy as np

from algconn_ros.graph.spectrum import Array

FAR = 10.0
"""Metres from its place. Avoidance and the other UAVs' pull keep a UAV off by less."""
STEP, WINDOW = 3.0, 15.0
"""A UAV that does not move this far (m) in this time (s) stands still, or drifts in the wind."""


class Stragglers:
    """A UAV is `stuck` once it has stood still, far from its place, for `WINDOW` seconds."""

    def __init__(self, n: int, anchor: float) -> None:
        # With a weak `anchor`, a UAV that obeys is not drawn to its place fast enough to tell.
        self._least_error = max(FAR, 2 * STEP / WINDOW / anchor) if anchor else np.inf
        self.stuck = np.zeros(n, dtype=bool)
        self._spots, self._far = np.zeros((n, 3)), np.zeros(n, dtype=bool)
        self._moved_at, self._changed_at = np.zeros(n), np.zeros(n)

    def update(self, positions: Array, places: Array, told_to_fly: np.ndarray, now: float) -> None:
        """Take where the UAVs are and belong. Only those that are `told_to_fly` can be far."""
        moved = np.linalg.norm(positions - self._spots, axis=1) > STEP
        flying = moved & (now - self._moved_at < WINDOW)
        self._spots[moved], self._moved_at[moved] = positions[moved], now
        far = told_to_fly & (np.linalg.norm(positions - places, axis=1) > self._least_error)
        self._changed_at[flying | (far != self._far)], self._far = now, far
        lasting = now - self._changed_at >= WINDOW
        self.stuck = np.where(lasting, far, self.stuck) & ~flying

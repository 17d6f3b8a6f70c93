"""Notices a position that has jumped: a step that the vehicle's velocity does not explain.

Either the position before the jump was wrong, or the one after it is. We cannot tell which, so the
UAV may be at both.
"""

import math
from collections.abc import Sequence

import numpy as np

from algconn_ros.graph.spectrum import Array

SMALLEST_JUMP = 2.0
"""Metres. A smaller step passes for the ordinary error of a position."""
CALM_SECONDS = 2.0
"""A position that has jumped back is believed again after this long."""
_SCATTERS = 5.0
"""A jump also exceeds this many times the usual step. For Gaussian noise that is 8 σ."""
_SCATTER_WEIGHT = 0.05
"""The usual step is a mean over about twenty poses."""


class Jumps:
    """The jumps of every UAV.

    Attributes:
        offsets: The sum of each UAV's jumps. It may truly be at its position less this.
        last_at: When each jumped last.
        scatter: The usual size of each one's unexplained steps; NaN until it has made one.
    """

    def __init__(self, count: int, rejoin_after: float | None) -> None:
        self.offsets = np.zeros((count, 3))
        self.last_at = np.full(count, -np.inf)
        self._rejoin_after = math.inf if rejoin_after is None else rejoin_after
        self._unsure = [0.0] * count  # how far each offset may be wrong
        self.scatter = [math.nan] * count

    def judge(
        self, row: int, step: Array | Sequence[float], allowed: float, error: float, now: float
    ) -> bool:
        """Say whether an unexplained `step` is a jump, and note it if so.

        `allowed` is the metres that uncertain timing accounts for, and `error` is one standard
        deviation of the position.
        """
        size, scatter = math.hypot(*step), self.scatter[row]
        if math.isnan(scatter):  # until we know better, all of the error is noise
            scatter = 3 * error
        if size <= SMALLEST_JUMP + allowed + _SCATTERS * scatter:
            noise = min(size, SMALLEST_JUMP / 4 + 3 * scatter)  # a late pose is no noise
            self.scatter[row] = scatter + _SCATTER_WEIGHT * (noise - scatter)
            return False
        self.add(row, np.asarray(step), now, allowed + 2 * scatter)
        return True

    def add(self, row: int, step: Array, now: float, unsure: float = 0.0) -> None:
        """Note a jump, known to within `unsure` m. One that undoes the others ends the doubt."""
        before = self._unsure[row] if self.offsets[row].any() else 0.0
        self._unsure[row] = math.hypot(before, unsure)
        self.offsets[row] += step
        self.last_at[row] = now
        if np.linalg.norm(self.offsets[row]) < SMALLEST_JUMP + self._unsure[row]:
            self.offsets[row] = 0.0

    def clear(self, row: int) -> None:
        """Believe a UAV's position as it is now."""
        self.offsets[row], self.last_at[row] = 0.0, -np.inf

    def doubted(self, now: float) -> np.ndarray:
        """Return which UAVs must not be steered."""
        wait: Array | float = CALM_SECONDS
        if np.count_nonzero(self.offsets):
            wait = np.where(self.offsets.any(axis=1), self._rejoin_after, CALM_SECONDS)
        return now - self.last_at < wait

    def words(self, row: int, now: float) -> str:
        """Return what there is to say about a UAV's position; "" if it is believed."""
        metres, doubted = float(np.linalg.norm(self.offsets[row])), self.doubted(now)[row]
        if not metres:
            return "its position has jumped back" if doubted else ""
        jumped = f"its position has jumped by {metres:.0f} m"
        return jumped if doubted else f"{jumped}; it flies on, clear of the others at both places"

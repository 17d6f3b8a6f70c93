"""Whether a network's links fit a set of positions: within the power limit, and within range.

Power is convex in the positions, and so is each link's length. If both ends of a straight move in
step fit, all of it does. Scaling the positions by s scales the power by s².
"""

import math
from dataclasses import dataclass

import numpy as np

from algconn_ros.formation._power_margins import GAIN_SIGMAS, HEADROOM, POSITION_SIGMAS, TOLERATED
from algconn_ros.graph.spectrum import Array

NEPERS_PER_DB = math.log(10) / 10


@dataclass(frozen=True, eq=False, kw_only=True)
class Links:
    """Arrays with one entry for each link.

    Attributes:
        ends: The rows of the links' first and second ends.
        uncertainty_db: One standard deviation of each gain.
        ranges: The distances up to which they can be relied on.
        position_error: One standard deviation (m) of each UAV's position.
        former_gains: Of links that have just weakened, and may be back already; 0 for the others.
    """

    ends: tuple[np.ndarray, np.ndarray]
    gains: Array
    uncertainty_db: Array
    ranges: Array
    position_error: float = 0.0
    former_gains: Array | None = None

    def lengths(self, points: Array) -> Array:
        """Return each link's length."""
        apart = points.take(self.ends[0], axis=0) - points.take(self.ends[1], axis=0)
        return np.sqrt(np.vecdot(apart, apart))

    def power(self, points: Array) -> float:
        """Return Σ gain · length²."""
        return float(self.gains.dot(self.lengths(points) ** 2))

    def cautious_power(self, points: Array, gain_sigmas: float = GAIN_SIGMAS) -> float:
        """Return the power, with an allowance for what is not known of gains and positions."""
        return self._cautious_power(self.lengths(points), gain_sigmas)

    def stretch(self, points: Array) -> float:
        """Return the largest length of a link as a share of its range."""
        return self._stretch(self.lengths(points))

    def strain(self, points: Array, max_power: float | None) -> float:
        """Return by what factor the positions are too spread out; at most 1 if the links fit."""
        lengths = self.lengths(points)
        load = self._cautious_power(lengths) / (HEADROOM * max_power) if max_power else 0.0
        return max(math.sqrt(load), self._stretch(lengths))

    def _cautious_power(self, lengths: Array, gain_sigmas: float = GAIN_SIGMAS) -> float:
        pulls = self.gains * lengths
        if not (total := float(pulls.dot(lengths))):
            return 0.0
        errors = pulls * lengths * self.uncertainty_db
        from_gains = math.sqrt(errors.dot(errors)) * NEPERS_PER_DB / total
        # A length is off by √2 position errors, and its square by twice the length times that.
        from_poses = math.sqrt(pulls.dot(pulls)) * 2 * math.sqrt(2) * self.position_error
        allowance = max(1.0, math.exp(min(gain_sigmas * from_gains, 10)) / TOLERATED)
        usual = allowance * (total + POSITION_SIGMAS * from_poses)
        if self.former_gains is None or not np.count_nonzero(self.former_gains):
            return usual
        return float(usual + np.maximum(self.former_gains - allowance * self.gains, 0) @ lengths**2)

    def _stretch(self, lengths: Array) -> float:
        return float((lengths / np.maximum(self.ranges, 1e-9)).max(initial=0.0))

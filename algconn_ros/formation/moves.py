"""Moves between formations: straight and in step, so that what fits both ends fits all along."""

import math
from collections.abc import Callable

import numpy as np

from algconn_ros.formation.separation import separate
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.vehicles import Vehicles

ACCELERATION_SHARE = 0.5
"""Of the vehicles' limit. The rest is for control and for avoiding each other."""
ARRIVED = 0.05
"""Waypoints this close (m) to their targets are put on them."""
SMALLEST_SIZE = 0.01
BISECTIONS = 7
"""These find the largest size that fits to 1 %."""

Strain = Callable[[Array], float]
"""By what factor a set of points is too spread out; at most 1 if it fits."""


class LineTrajectory:
    """Leads waypoints to their targets, all on straight lines and all arriving together.

    `velocities` are what to command. `points` trail the commanded motion by the vehicles' lag, as
    the vehicles themselves will, so that following them takes no correction.
    """

    def __init__(self, points: Array, vehicles: Vehicles) -> None:
        self.points, self.velocities = points.copy(), np.zeros_like(points)
        self.moving = False
        self._lead = points.copy()
        self._vehicles = vehicles

    def put(self, rows: np.ndarray | list[int], points: Array) -> None:
        """Start these rows afresh, at rest."""
        self.points[rows] = self._lead[rows] = points
        self.velocities[rows] = 0.0

    def transform(self, change: Callable[[Array], Array]) -> None:
        """Express the state in another frame, by a linear map."""
        self.points, self._lead = change(self.points), change(self._lead)
        self.velocities = change(self.velocities)

    def remaining(self, targets: Array) -> float:
        """Return the longest distance that is still to go."""
        gaps = targets - self.points
        return math.sqrt(np.vecdot(gaps, gaps).max())

    def step(self, targets: Array, top_speed: float, seconds: float) -> None:
        """Move on for `seconds`, with the farthest point at no more than `top_speed`."""
        if seconds <= 0:
            return
        gaps = targets - self._lead
        lengths = np.sqrt(np.vecdot(gaps, gaps))
        row = int(lengths.argmax())
        farthest = max(float(lengths[row]), 1e-12)
        acceleration = ACCELERATION_SHARE * self._vehicles.max_acceleration
        present = max(0.0, float(self.velocities[row] @ gaps[row]) / farthest)
        change = acceleration * seconds
        speed = min(present + change, max(top_speed, present - change))
        speed = min(speed, math.sqrt(2 * acceleration * farthest), farthest / seconds)
        self._advance(gaps * (speed / farthest), targets, seconds)

    def _advance(self, velocities: Array, targets: Array, seconds: float) -> None:
        self.velocities = velocities
        self._lead += self.velocities * seconds
        caught_up = -math.expm1(-seconds / max(self._vehicles.lag, 1e-6))
        self.points += (self._lead - self.points) * caught_up
        self.moving = self.remaining(targets) > ARRIVED
        if not self.moving:
            self.put(list(range(len(targets))), targets)


def shrunk_to_fit(points: Array, spacing: float, strain: Strain) -> tuple[Array, float]:
    """Return points in the plane, drawn towards their centroid until they fit, and their size.

    Separation never gives way, so if the size is `SMALLEST_SIZE` they may still not fit.
    """
    centroid = points.mean(axis=0)

    def sized(size: float) -> Array:
        return centroid + separate(size * (points - centroid), spacing, points)

    if (excess := strain(full := sized(1.0))) <= 1:
        return full, 1.0
    high = max(1 / excess, SMALLEST_SIZE)  # exact, but for what separation adds
    if strain(best := sized(high)) <= 1 + 1e-9:
        return best, high
    best, low = sized(SMALLEST_SIZE), SMALLEST_SIZE
    for _ in range(BISECTIONS if strain(best) <= 1 else 0):
        middle = (low + high) / 2
        trial = sized(middle)
        best, low, high = (trial, middle, high) if strain(trial) <= 1 else (best, low, middle)
    return best, low


def switch_formation(start: Array, end: Array, spacing: float, strain: Strain) -> Array:
    """Return points in the plane that fit, with the least detour on the way from start to end."""

    def detour(blend: Array) -> float:
        centroid = blend.mean(axis=0)
        place = centroid + (blend - centroid) / max(1.0, strain(blend))
        return sum(float(np.linalg.norm(place - each, axis=1).max()) for each in (start, end))

    blends = [start + share * (end - start) for share in np.linspace(0, 1, 9)]
    tried = [shrunk_to_fit(blend, spacing, strain)[0] for blend in sorted(blends, key=detour)[:3]]
    return min(tried, key=lambda place: max(1.001, strain(place)))

"""Places to keep clear of, because a UAV may be there or may soon pass through.

One shape serves for all of them: an upright prism over a level line that is widened by a radius.
It is a column under a landing UAV, the leg of a return, or the reach of one that drifts.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from algconn_ros.graph.spectrum import Array

UNBOUNDED = 1e6
"""Stands for "all the way down" or "all the way up" (m). It stays finite in sums and messages."""


@dataclass(frozen=True)
class Zone:
    """All points within `radius` of the line from `start` to `end`, from `low` to `high` (m)."""

    start: tuple[float, float]
    end: tuple[float, float]
    low: float
    high: float
    radius: float = 0.0

    @classmethod
    def between(cls, a: Array, b: Array, radius: float = 0.0) -> "Zone":
        """Return the zone that holds two points and the line between them."""
        (east, north, up), (to_east, to_north, to_up) = a.tolist(), b.tolist()
        return cls((east, north), (to_east, to_north), min(up, to_up), max(up, to_up), radius)

    @classmethod
    def column(cls, over: Array, high: float, radius: float = 0.0) -> "Zone":
        """Return the zone from the ground under a point up to a height."""
        east, north = over[:2].tolist()
        return cls((east, north), (east, north), -UNBOUNDED, float(high), radius)

    @property
    def numbers(self) -> tuple[float, ...]:
        """The seven numbers that `zones_in` reads."""
        return *self.start, *self.end, self.low, self.high, self.radius

    def from_axis(self, points: Array) -> Array:
        """Return each point's level offset from the nearest point of the line."""
        along, offsets = np.subtract(self.end, self.start), points[:, :2] - self.start
        share = np.clip(offsets @ along / max(along @ along, 1e-12), 0, 1)
        return offsets - share[:, None] * along

    def approach(self, points: Array, ceiling: Array | float = np.inf) -> tuple[Array, Array]:
        """Return the unit vector from each point towards the zone, and the distance to it.

        Inside, the distance is negative and the vector points away from the nearest way out.
        That is sideways, or upwards if the zone's top is under `ceiling`, and never downwards.
        """
        offsets = self.from_axis(points)
        # A point on the line itself leaves to the line's right, or eastwards.
        east, north = np.subtract(self.end, self.start)
        offsets += 1e-9 * np.array([north, -east] if east or north else [1.0, 0.0])
        from_axis = np.maximum(np.linalg.norm(offsets, axis=1), 1e-300)
        inwards = np.column_stack([-offsets / from_axis[:, None], np.zeros(len(points))])
        beside, over = from_axis - self.radius, points[:, 2] - self.high
        towards = inwards * np.maximum(beside, 0)[:, None]
        towards[:, 2] = np.clip(points[:, 2], self.low, self.high) - points[:, 2]
        distance = np.linalg.norm(towards, axis=1)
        outside, upwards = distance > 0, (over > beside) & (self.high < ceiling)
        way_in = np.where(upwards[:, None], [0.0, 0.0, -1.0], inwards)
        normals = np.where(
            outside[:, None], towards / np.maximum(distance, 1e-300)[:, None], way_in
        )
        return normals, np.where(outside, distance, np.where(upwards, over, beside))


def zones_in(numbers: Sequence[float]) -> tuple[Zone, ...]:
    """Return the zones whose `numbers` follow one another, or raise `ValueError`."""
    rows = np.reshape(numbers, (-1, 7))
    if not (np.isfinite(rows).all() and (rows[:, 4] <= rows[:, 5]).all()):
        raise ValueError("a zone is not finite, or is upside down")
    return tuple(Zone((a, b), (c, d), *rest) for a, b, c, d, *rest in rows.tolist())

"""The pads, the lanes and the packs of a base."""

import heapq
import math

import numpy as np

from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario._home_base import PAD_SPACINGS, Base
from algconn_ros.scenario.model import Scenario

CHARGED = 0.9
"""A pack with this share left counts as charged, and is not changed."""
LANE_ROOM = 3.0
"""Metres that a lane keeps from the floor and the ceiling, where avoidance begins to push."""
AT_THE_BASE = 100.0
"""A UAV that stands this near (m) to its pad lands where it stood: people put it there."""


def pads(scenario: Scenario) -> Array:
    """Return each UAV's level place at the base: a square grid round `base.position`."""
    assert scenario.base
    n = len(scenario.uavs)
    grid = np.column_stack(np.divmod(np.arange(n), math.ceil(math.sqrt(n))))
    step = PAD_SPACINGS * scenario.shape().spacing
    return scenario.base.position + step * (grid - grid.mean(axis=0))


def lanes(scenario: Scenario) -> tuple[float, float]:
    """Return the heights of the way out and of the way home: over and under the formation."""
    height, spacing = scenario.formation.centre[2], scenario.shape().spacing
    floor, ceiling = scenario.fence.altitude
    floor += scenario.terrain.clutter if scenario.terrain else 0.0
    return (
        max(min(height + spacing, ceiling - LANE_ROOM), height),
        min(max(height - spacing, floor + LANE_ROOM), height),
    )


class Packs:
    """The packs that are in no aircraft. They are numbered from 1, those in the aircraft first.

    Attributes:
        shelf: A heap of the time at which each will be charged, and its number.
        count: How many there are. Without a limit, how many have been needed so far.
    """

    def __init__(self, base: Base, aircraft: int) -> None:
        self.count, self.limited = base.packs or aircraft, base.packs is not None
        self.shelf = [(-math.inf, number + 1) for number in range(aircraft, self.count)]
        self._charge_time = base.charge_time or math.inf

    def swap(self, pack: int, done: float) -> tuple[float, int]:
        """Change a used pack by the time `done`. Return when the aircraft is ready, and its pack.

        That time is infinite if no pack will ever be charged.
        """
        heapq.heappush(self.shelf, (done + self._charge_time, pack))
        if not self.limited and self.shelf[0][0] > done:
            self.count += 1
            return done, self.count
        charged, fresh = heapq.heappop(self.shelf)
        return max(done, charged), fresh

    def undo(self, pack: int, ready: float, fresh: int) -> None:
        """Call off a `swap`, given what that returned."""
        self.shelf = sorted([each for each in (*self.shelf, (ready, fresh)) if each[1] != pack])

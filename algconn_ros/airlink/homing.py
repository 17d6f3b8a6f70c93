"""One UAV's flight back to where it started, which needs no planner."""

import numpy as np

from algconn_ros.backbone.commanding.mission import LANDED
from algconn_ros.backbone.reference import Reference
from algconn_ros.formation.geometry import limited
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import Scenario
from algconn_ros.scenario.terrain import ground_of

SPEED = 0.6
"""The share of the speed limit to fly at. The rest is for wind and avoidance."""
LONGEST_LEAD = 6.0
"""The waypoint waits for a UAV that is this many metres behind it."""
ARRIVED = 1.5
SLACK_SECONDS = 60.0
"""A UAV that is not home after twice the flying time, and this long, lands where it is."""
LAYERS = 3
"""UAVs that do not hear everybody return above the formation, on this many heights."""


class Homing:
    """Leads a UAV level, and round any keep-out zones. Its agent still avoids the others."""

    def __init__(
        self, scenario: Scenario, row: int, here: Array, home: Array, now: float, *, blind: bool
    ) -> None:
        self.over = False
        self._ground = ground_of(scenario)
        here = self._above_ground(here)
        self._row, self._now, self._point = row, now, here.copy()
        self._speed = SPEED * scenario.vehicles.max_speed
        height = here[2] + blind * scenario.formation.spacing * (1 + row % LAYERS)
        way = [here[:2], home[:2]]
        if scenario.fence.has_polygons:
            way = list(scenario.fence.area.route(here[:2], home[:2], scenario.zone_margin))
        corners = np.clip([[*corner[:2], height] for corner in way], *scenario.fence.corners)
        self._corners, self._end = list(corners), corners[-1]
        length = np.linalg.norm(np.diff([here, *corners], axis=0), axis=1).sum()
        self._deadline = now + 2 * length / self._speed + SLACK_SECONDS
        if here[2] - (0.0 if self._ground else scenario.uavs[row].origin[2]) < LANDED:
            self.over, self._corners, self._end = True, [], here.copy()  # it must not take off

    def reference(self, here: Array, now: float) -> Reference:
        """Return a formation of this UAV alone."""
        here = self._above_ground(here)
        seconds, self._now = max(now - self._now, 1e-3), now
        if not self.over and now > self._deadline:
            self._point, self._corners, self._end = here.copy(), [], here.copy()
        self.over |= not self._corners and bool(np.linalg.norm((here - self._end)[:2]) < ARRIVED)
        velocity = np.zeros(3)
        if self._corners and np.linalg.norm(here - self._point) < LONGEST_LEAD:
            step = limited(self._corners[0] - self._point, self._speed * seconds)
            self._point, velocity = self._point + step, step / seconds
            if np.allclose(self._point, self._corners[0]):
                del self._corners[0]
        return Reference(
            revision=0,
            members=(self._row,),
            offsets=self._end[None],
            centre=np.zeros(3),
            waypoints=self._point[None],
            velocities=velocity[None],
        )

    def _above_ground(self, position: Array) -> Array:
        """Over terrain, a formation's heights count from the ground below."""
        below = float(self._ground.height(position)) if self._ground else 0.0
        return position - [0.0, 0.0, below]

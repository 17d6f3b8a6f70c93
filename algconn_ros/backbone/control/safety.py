"""The last word on every velocity: clear of the others, inside the fence, and off the ground.

The agents' commands pass through here, and so do the MAVLink bridge's climbs and returns.
"""

import numpy as np

from algconn_ros.formation import avoidance, keep_out
from algconn_ros.formation.avoidance import MARGIN, HalfPlanes, Traffic
from algconn_ros.formation.geometry import limited
from algconn_ros.formation.terrain_following import terrain_walls, within_climb_rate
from algconn_ros.geo.terrain import Ground
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import Scenario
from algconn_ros.scenario.terrain import ground_of

SAFE_HEIGHT = 5.0
"""The fence's floor also counts from each UAV's own take-off spot, up to this height (m)."""
DIVE_ROOM = (3.0, 8.0)
"""Metres above the floor between which avoidance may begin to go downwards."""
AIRBORNE = 2.0
"""Below this height (m), a UAV is not pushed sideways out of a keep-out zone."""
_NO_FLOOR = -1e9
_NUDGE = 0.25
"""A UAV that has to back off may close in on a neighbour this fast (m/s), until 0.3 m of their
margin are used. That is faster than the wind carries either."""


class SafetyFilter:
    """Turns wanted velocities into safe ones. `spots` are the heights of the take-off spots.

    `terrain` is the scenario's ground, from an owner who has it at hand in compiled form.

    Attributes:
        breaches: By how much (m/s) each of the last velocities was faster towards a UAV or an edge
            than it should be. Where not all limits can be kept, the vehicle's own go first.
    """

    def __init__(self, scenario: Scenario, terrain: Ground | None = None) -> None:
        self._scenario, self._vehicles = scenario, scenario.vehicles
        self._low, self._high = np.array(scenario.fence.corners)
        self.breaches = np.zeros(0)
        self._lags = np.array(scenario.vehicles.lags)
        if scenario.fence.has_polygons:  # now, and not in the middle of a flight
            scenario.fence.area.routes(scenario.zone_margin).prepare()
        self.terrain = terrain or ground_of(scenario)
        if self.terrain:
            self._low[:2], self._high[:2] = np.clip(
                [self._low[:2], self._high[:2]], *self.terrain.box
            )
            self._low[2] += self.terrain.clutter

    def ground(self, positions: Array, spots: Array) -> Array:
        """Return the height of the ground under each position, as far as we know it."""
        return self.terrain.height(positions) if self.terrain else spots

    def limits(self, positions: Array, spots: Array) -> tuple[Array, Array]:
        """Return the lowest and the highest corner of the box in which each UAV must stay."""
        low, high = box = np.empty((2, len(positions), 3))
        low[:], high[:] = self._low, self._high
        if self.terrain:
            box[..., 2] += self.terrain.height(positions)
        else:
            over_the_spot = spots + min(self._low[2], SAFE_HEIGHT)
            low[:, 2] = np.maximum(self._low[2], np.minimum(over_the_spot, self._high[2] - MARGIN))
        return low, high

    def apply(
        self,
        wanted: Array,
        rows: np.ndarray,
        traffic: Traffic,
        spots: Array,
        *,
        previous: Array,
        period: float,
        sideways: Array | float = 1.0,
        landing: np.ndarray | bool = False,
        goals: Array | None = None,
    ) -> Array:
        """Return safe velocities for `rows`, whose commands `period` ago were `previous`.

        `sideways` scales the level part of what each wants. One that is `landing` has no floor,
        and the box reaches as far as each one's `goals`.
        """
        vehicles, here = self._vehicles, traffic.positions.take(rows, axis=0)
        low, high = self.limits(here, spots)
        if not self.terrain:  # whose own walls have a margin
            margins = traffic.doubt[rows] + MARGIN / 2  # for the error of its height, and for gusts
            height = self._scenario.formation.centre[2]  # but the formation stays within reach
            low[:, 2] = np.clip(height, low[:, 2], low[:, 2] + margins)
            high[:, 2] = np.clip(height, high[:, 2] - margins, high[:, 2])
        if goals is not None:
            low, high = np.minimum(low, goals - MARGIN), np.maximum(high, goals + MARGIN)
        np.copyto(low[:, 2], _NO_FLOOR, where=landing)
        safe_distance = self._scenario.formation.safe_distance
        walls = avoidance.walls_of_others(traffic, rows, safe_distance, vehicles, high[:, 2])
        of_others = walls.speeds.shape[1]
        dive = np.interp(here[:, 2] - low[:, 2], DIVE_ROOM, (0.0, 1.0))
        asked, wanted = wanted, avoidance.sidestep(limited(wanted, vehicles.max_speed), walls, dive)
        if min(dive.tolist()) < 1:  # near the floor, none is pushed down faster than it wants to go
            sinking = np.maximum(-asked[:, 2], 0) + dive * vehicles.max_speed
            walls += HalfPlanes(np.tile([0.0, 0.0, -1.0], (len(rows), 1, 1)), sinking[:, None])
        wanted[:, :2] *= np.asarray(sideways).reshape(-1, 1)
        rest = here + traffic.velocities.take(rows, axis=0) * self._lags
        rests = [rest] if traffic.jumps is None else [rest, rest - traffic.jumps[rows]]
        delays = np.zeros(len(rows)) if traffic.delays is None else traffic.delays[rows]
        if self.terrain:  # its tilted walls stand in for the box's floor and ceiling
            wanted = within_climb_rate(wanted, vehicles)
            spans = np.array([low[:, 2], high[:, 2]]).T - self.terrain.height(here)[:, None]
            errors = traffic.doubt[rows] * (spans[:, 0] > self._low[2] - MARGIN)
            for place in rests:
                walls += terrain_walls(self.terrain, place, spans, errors, vehicles, delays)
            low[:, 2], high[:, 2] = _NO_FLOOR, -_NO_FLOOR
        for place in rests:
            if self._could_reach_fence(place, low, high, previous, delays):
                walls += avoidance.fence_walls(place, low, high, vehicles, delays)
        if self._scenario.fence.has_polygons:
            airborne = here[:, 2] - self.ground(here, spots) > AIRBORNE
            walls += keep_out.edge_walls(traffic, rows, self._scenario, airborne)
        _pass_on_pressure(walls.speeds, of_others)
        velocities = avoidance.safe_velocity(wanted, previous, walls, period, vehicles)
        # Not backing off as fast as it should is no breach: it comes no closer.
        allowed = np.maximum(walls.speeds, 0.0)
        self.breaches = (np.vecdot(walls.normals, velocities[:, None]) - allowed).max(axis=1)
        return velocities

    def _could_reach_fence(
        self, rest: Array, low: Array, high: Array, previous: Array, delays: Array
    ) -> bool:
        """Say whether the box's walls could slow any UAV. Mostly they are too far away."""
        # A new command lies between the previous one and one within the speed limit.
        speed = max(self._vehicles.max_speed, *np.sqrt(np.vecdot(previous, previous)).tolist())
        room = avoidance._stopping_distance(speed, self._vehicles, max(delays.tolist()))
        return bool(np.count_nonzero(np.minimum(high - rest, rest - low) <= room))


def _pass_on_pressure(speeds: Array, of_others: int) -> None:
    """Let the UAVs that must back off nudge their neighbours, whose walls are listed first.

    The neighbour then backs off in turn. Otherwise each UAV in a crowd could only stop, and the
    wind would carry them all over an edge.
    """
    if np.count_nonzero(speeds < 0):
        nudge = np.clip(-speeds.min(axis=1, keepdims=True) / 2, 0.0, _NUDGE)
        others = speeds[:, :of_others]
        others += nudge * (others > -nudge)

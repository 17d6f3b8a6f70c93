"""The waypoints that keep a flight between two heights above the ground."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from algconn_ros.errors import InputError, is_number
from algconn_ros.geo.terrain import Ground
from algconn_ros.graph.spectrum import Array

LEG = 200.0
"""Over terrain there is a waypoint at least this often (m), so that the flight follows it."""
USUAL_CEILING = 120.0
"""Metres above the ground: the limit of the open category in Europe, and about 400 ft."""
HEADROOM = 5.0
"""The default ceiling is at least this far (m) over the altitude. Straight legs need some room."""
SHORTEST_LEG = 5.0
"""An autopilot counts a waypoint as reached from a few metres away, so shorter legs do nothing."""
MOST_WAYPOINTS = 600
"""No leg is split beyond this count, since small autopilots store little more."""
LEVEL_SHARE = 0.8
"""Of the room under the ceiling, that a level leg may take. The rest is for the legs beside it."""
_SAMPLES = 201
"""Along each leg: one for each metre of the longest."""


@dataclass(frozen=True, eq=False)
class FlightPath:
    """`points` are rows of [east, north, up]. `greatest` is above the ground, on the whole way."""

    points: Array
    greatest: float


def checked_ceiling(ceiling: float | None, altitude: float) -> float:
    """Return the ceiling that was given, or else the default for this altitude."""
    if ceiling is None:
        return max(USUAL_CEILING, altitude + HEADROOM)
    if not (is_number(ceiling) and altitude <= ceiling < math.inf):
        raise InputError(
            f"the ceiling must be at least the altitude of {altitude:g} m, not {ceiling!r}"
        )
    return ceiling


def over_ground(route: Array, ground: Ground, altitude: float, ceiling: float) -> FlightPath:
    """Return a flight along the route that is never under `altitude`, and if it can, the ceiling.

    Where there is room, both ends of a leg clear its highest ground, so a vehicle that climbs late
    is still safe. Elsewhere the leg slopes with the ground, and is halved until it fits.
    """
    legs = [np.linspace(a, b, math.ceil(math.dist(a, b) / LEG) + 1)[1:] for a, b in pairwise(route)]
    route, room = np.vstack([route[:1], *legs]), ceiling - altitude
    if len(route) == 1:
        return FlightPath(ground.above(route, altitude), altitude)
    while True:
        below = ground.height(np.linspace(route[:-1], route[1:], _SAMPLES))
        lift = (below - np.linspace(below[0], below[-1], _SAMPLES)).max(axis=0)
        level = np.ptp(below, axis=0) <= LEVEL_SHARE * room
        starts, ends = np.where(level, below.max(axis=0), below[[0, -1]] + lift)
        heights = np.maximum(np.append(starts, -np.inf), np.append(-np.inf, ends))
        extra = (np.linspace(heights[:-1], heights[1:], _SAMPLES) - below).max(axis=0)
        # A leg that is lifted far raises the ends of its neighbours too.
        split = (extra > room) | (~level & (lift > LEVEL_SHARE * room))
        split &= np.linalg.norm(np.diff(route, axis=0), axis=1) >= 2 * SHORTEST_LEG
        rows = np.flatnonzero(split)
        rows = np.sort(rows[np.argsort(-extra[rows])[: max(MOST_WAYPOINTS - len(route), 0)]])
        if extra.max() <= room or not len(rows):
            points = np.column_stack([route, heights + altitude])
            return FlightPath(points, altitude + float(extra.max()))
        route = np.insert(route, rows + 1, (route[rows] + route[rows + 1]) / 2, axis=0)

"""Keeps setpoints and vehicles inside the fence's polygon and out of the keep-out zones."""

from dataclasses import replace

import numpy as np

from algconn_ros.formation.avoidance import (
    ESCAPE_SPEED,
    MARGIN,
    HalfPlanes,
    Traffic,
    _stopping_distance,
    stoppable,
)
from algconn_ros.geo.polygons import length
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario._derived import once_per_scenario
from algconn_ros.scenario.model import Scenario

DETOUR_SPEED = 0.75
"""Of the speed limit, as for any move."""
APPROACH_GAIN = 0.5
"""Metres a second for each metre still to go; low enough not to overshoot with a lag of 1 s."""
LOOK_AHEAD = 1.5
"""A UAV aims this far (m) along its route. Much further, and it would cut into the corners."""
SHALLOW = 10.0
"""A UAV that has strayed up to this far (m) over an edge is pushed back, also while it holds or
lands. One further in was put there on purpose, and only may not go deeper."""
_EDGE_DOUBT = 1.5
"""An edge is kept at three standard deviations of a UAV's position, where a neighbour is kept at
two. A neighbour adds a margin for its own error, and a UAV may stand at an edge for an hour."""


def confined(points: Array, scenario: Scenario) -> Array:
    """Return setpoints, each moved the least way to keep its margin from every polygon."""
    fence = scenario.fence
    return fence.area.nearest(points, scenario.zone_margin) if fence.has_polygons else points


def _fenced(points: Array, scenario: Scenario) -> Array:
    """Return setpoints inside the fence's box, and `confined`."""
    low, high = _corners(scenario)
    return confined(np.minimum(np.maximum(points, low), high), scenario)


@once_per_scenario
def _corners(scenario: Scenario) -> tuple[Array, ...]:
    return tuple(np.array(scenario.fence.corners))


def edge_walls(
    traffic: Traffic, rows: np.ndarray, scenario: Scenario, airborne: np.ndarray
) -> HalfPlanes:
    """Return the walls of the polygons. They hold whether or not a jump of position was real."""
    walls = _edge_walls(traffic, rows, scenario, airborne)
    if traffic.jumps is not None and traffic.jumps[rows].any():
        before = replace(traffic, positions=traffic.positions - traffic.jumps)
        walls += _edge_walls(before, rows, scenario, airborne)
    return walls


def _edge_walls(
    traffic: Traffic, rows: np.ndarray, scenario: Scenario, airborne: np.ndarray
) -> HalfPlanes:
    """Return for each steered UAV a wall before every edge that it could reach before it stops.

    Only one that is `airborne` is pushed back.
    """
    area, vehicles, here = scenario.fence.area, scenario.vehicles, traffic.positions[rows]
    if area._far_inside(here, _reach(traffic, scenario)):
        return HalfPlanes(np.zeros((len(rows), 0, 3)), np.zeros((len(rows), 0)))
    to_edges, clearance = area.to_edges(here), area.clearance(here)[:, None]
    distance = np.linalg.norm(to_edges, axis=2)
    # Over an edge, only the nearest one counts, and its wall faces the other way.
    side = np.where(clearance < 0, -1.0, 1.0)
    counts = (side > 0) | (distance == distance.min(axis=1, keepdims=True))
    level = side[..., None] * to_edges / np.maximum(distance, 1e-9)[..., None]
    normals = np.pad(level, ((0, 0), (0, 0), (0, 1)))
    to_rest = np.einsum("ijk,ik->ij", normals, traffic.velocities[rows] * vehicles.lags)
    gaps = side * distance - to_rest - MARGIN - _EDGE_DOUBT * traffic.doubt[rows, None]
    delays = 0.0 if traffic.delays is None else traffic.delays[rows, None]
    escape = ESCAPE_SPEED * airborne[:, None] * (clearance > -SHALLOW)
    speeds = np.maximum(stoppable(gaps, normals, vehicles, delays), -escape)
    speeds = np.where(counts, speeds, np.inf)
    near = (speeds < vehicles.max_speed).any(axis=0)
    return HalfPlanes(normals[:, near], speeds[:, near])


def _reach(traffic: Traffic, scenario: Scenario) -> float:
    """Return the distance (m) beyond which no edge slows any UAV."""
    vehicles = scenario.vehicles
    delay = 0.0 if traffic.delays is None else traffic.delays.max()
    to_rest = 2 * np.abs(traffic.velocities).max() * max(vehicles.lags)
    margin = MARGIN + _EDGE_DOUBT * traffic.doubt.max()
    return float(_stopping_distance(vehicles.max_speed, vehicles, delay) + to_rest + margin)


def detoured(wanted: Array, here: Array, goals: Array, scenario: Scenario) -> Array:
    """Return the wanted velocities, turned along the shortest way where a zone is in between."""
    if not scenario.fence.has_polygons:
        return wanted
    area, margin, wanted = scenario.fence.area, scenario.zone_margin, wanted.copy()
    known = np.flatnonzero(np.isfinite(np.hstack([wanted, here, goals])).all(axis=1))
    for row in known[~area.clear_between(here[known], goals[known], margin)]:
        route = area.route(here[row], goals[row], margin)
        # Near an edge, a route begins or ends a little aside. The walls see to that.
        aside = np.linalg.norm(route[[0, -1]] - [here[row, :2], goals[row, :2]], axis=1).max()
        if len(route) == 2 and aside <= margin:
            continue
        way = np.vstack([here[row, :2], route])
        speed = min(DETOUR_SPEED * scenario.vehicles.max_speed, APPROACH_GAIN * length(way))
        wanted[row, :2] = speed * _heading(way[0], route)
    return wanted


def way_length(start: Array, end: Array, scenario: Scenario) -> float:
    """Return how far (m) a UAV must fly level from start to end."""
    if not scenario.fence.has_polygons:
        return float(np.linalg.norm(end[:2] - start[:2]))
    way = scenario.fence.area.route(start, end, scenario.zone_margin)
    return length(np.vstack([start[:2], way, end[:2]]))


def hemmed_in(spot: Array, scenario: Scenario) -> str:
    """Return why the polygons forbid a take-off from this spot; "" if they do not."""
    area, margin, centre = scenario.fence.area, scenario.zone_margin, scenario.formation.centre
    if (clearance := float(area.clearance(spot))) < 0:
        return "it stands outside the fence, or in a keep-out zone"
    if clearance < margin:
        return (
            f"it is {clearance:.1f} m from the fence or a keep-out zone, and needs {margin:.1f} m"
        )
    if not np.allclose(
        area.route(spot, centre, margin)[[0, -1]], np.array([spot, centre])[:, :2], atol=margin
    ):
        return "the fence and its keep-out zones leave it no way to formation.centre"
    return ""


def way_of_disc(centre: Array, goal: Array, radius: float, scenario: Scenario) -> Array:
    """Return the way towards `goal` for a disc that must stay clear as a whole, such as a sweep.

    The vector points along the way's first leg, and is as long as the whole way.
    """
    route = scenario.fence.area.route(centre, goal, radius + scenario.zone_margin)
    way = np.vstack([centre[:2], route])
    # If the disc does not fit where it is, the nearest place where it does may be beyond a zone.
    if not scenario.fence.area.clear_between(way[0], way[1], scenario.zone_margin):
        return np.zeros(2)
    return _heading(way[0], route) * length(way)


def _heading(here: Array, route: Array) -> Array:
    """Return the direction from `here` to the point `LOOK_AHEAD` along a route."""
    passed = np.append(0, np.linalg.norm(np.diff(route, axis=0), axis=1).cumsum())
    ahead = np.array([np.interp(LOOK_AHEAD, passed, axis) for axis in route.T]) - here
    return ahead / max(float(np.linalg.norm(ahead)), 1e-9)

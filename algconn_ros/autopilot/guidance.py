"""Velocities for vehicles outside the backbone: climbing, flying home, and making room to land.

The autopilots' own return and landing modes know nothing of other UAVs. So these flights go
through the same collision avoidance as the agents' commands, and the autopilot gets the vehicle
only for a straight descent that is clear of everybody.
"""

from collections.abc import Iterable

import numpy as np

from algconn_ros.backbone.control.controller import CLEAR_OF_GROUND
from algconn_ros.backbone.control.safety import SafetyFilter
from algconn_ros.formation import keep_out
from algconn_ros.formation.avoidance import MARGIN, Traffic
from algconn_ros.formation.clearance import climb_along
from algconn_ros.formation.geometry import limited, sunflower
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import Scenario

APPROACH_GAIN = 0.5
"""Metres a second for each metre from the goal; low enough not to overshoot with a lag of 1 s."""
VERTICAL_SPEED = 1.5
"""The descent rate (m/s) of stock ArduCopter and PX4. Climbs use it too."""
_CANDIDATES = 0.5 * sunflower(4000)
"""Offsets to try for a landing spot, nearest first: about 0.6 m apart, out to 20 m."""


def towards(
    goal: Array,
    row: int,
    traffic: Traffic,
    scenario: Scenario,
    *,
    previous: Array,
    period: float,
    ground: float,
) -> Array:
    """Return the velocity that takes a vehicle to `goal`, clear of the others.

    The fence holds, except as far as the goal lies outside it. `ground` is the height of its
    take-off spot, and `previous` its command of `period` seconds ago.
    """
    vehicles, rows = scenario.vehicles, np.array([row])
    here, delay = traffic.positions[rows], 0.0 if traffic.delays is None else traffic.delays[row]
    rest = here + np.array(vehicles.lags) * traffic.velocities[rows]
    wanted = APPROACH_GAIN / (1 + delay) * (goal - rest)
    wanted[:, 2] = np.clip(wanted[:, 2], -VERTICAL_SPEED, VERTICAL_SPEED)
    wanted = keep_out.detoured(wanted, here, goal[None], scenario)
    safety, spots = SafetyFilter(scenario), np.array([ground])
    if safety.terrain:  # it follows the ground on its way
        wanted[:, :2] = limited(wanted[:, :2], vehicles.max_speed)
        wanted[:, 2] += climb_along(safety.terrain, here, wanted, vehicles.lags[2])
    (velocity,) = safety.apply(
        wanted, rows, traffic, spots, previous=previous[None], period=period, goals=goal[None]
    )
    if here[0, 2] - safety.ground(here, spots)[0] < CLEAR_OF_GROUND[0]:
        velocity[:2] = 0.0
    return velocity


def clear_below(row: int, others: np.ndarray, traffic: Traffic, scenario: Scenario) -> bool:
    """Say whether a vehicle can descend where it is, however the `others` climb or sink."""
    others = others & (np.arange(len(others)) != row)
    room = _room(traffic.positions[[row]], row, traffic.positions, others, traffic, scenario)
    return bool(room[0] >= -MARGIN / 2)


def landing_spots(
    rows: Iterable[int], others: np.ndarray, traffic: Traffic, scenario: Scenario
) -> dict[int, Array]:
    """Return for each row the nearest point at its own height from which it can descend.

    The spots are clear of one another and of the `others`. Earlier rows choose first.
    """
    rows = list(rows)
    spots = traffic.positions + np.array(scenario.vehicles.lags) * traffic.velocities
    taken = others.copy()
    taken[rows] = False
    low, high = np.array(scenario.fence.corners)[:, :2]
    for row in rows:
        here = spots[row, :2]
        if _room(spots[[row]], row, spots, taken, traffic, scenario)[0] < 0:
            # A wide safe distance needs a wide search. The extra margin makes the approach end.
            candidates = here + _CANDIDATES * max(1.0, scenario.shape().safe_distance / 5)
            room = np.minimum(_room(candidates, row, spots, taken, traffic, scenario) - MARGIN, 0)
            inside = (candidates >= np.minimum(low, here)) & (candidates <= np.maximum(high, here))
            if scenario.fence.has_polygons:
                inside[:, 0] &= scenario.fence.area.clearance(candidates) >= scenario.zone_margin
                inside[:, 0] &= scenario.fence.area.clear_between(here, candidates)
            spots[row, :2] = candidates[np.where(inside.all(axis=1), room, -np.inf).argmax()]
        taken[row] = True
    return {row: spots[row] for row in rows}


def _room(
    places: Array, row: int, spots: Array, others: np.ndarray, traffic: Traffic, scenario: Scenario
) -> Array:
    """Return by how much (m) a descent at each place clears the `others` and their zones."""
    needed = scenario.formation.safe_distance + MARGIN + traffic.doubt + traffic.doubt[row]
    apart = np.linalg.norm(places[:, None, :2] - spots[None, others, :2], axis=2)
    room = (apart - needed[others]).min(axis=1, initial=np.inf)
    for owner, zone in traffic.zones:
        if owner != row and zone.low < spots[row, 2] + needed[owner]:
            beside = np.linalg.norm(zone.from_axis(places), axis=1) - zone.radius
            room = np.minimum(room, beside - needed[owner])
    return room

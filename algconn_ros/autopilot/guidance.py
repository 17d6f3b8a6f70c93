"""Velocities for vehicles outside the backbone: climbing, flying home, and making room to land.

The autopilots' own return and landing modes know nothing of other UAVs. So these flights go
through the same collision avoidance as the agents' commands, and the autopilot gets the vehicle
only for a straight descent that is clear of everybody.
"""

from collections.abc import Iterable

import numpy as np

from algconn_ros.backbone.control.controller import CLEAR_OF_GROUND
from algconn_ros.formation import avoidance
from algconn_ros.formation.avoidance import MARGIN, Traffic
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

    The fence holds, except as far as the goal lies outside it. `ground` is the height of the
    ground under the vehicle, and `previous` its command of `period` seconds ago.
    """
    vehicles, rows = scenario.vehicles, np.array([row])
    here = traffic.positions[rows]
    rest = here + np.array(vehicles.lags) * traffic.velocities[rows]
    wanted = APPROACH_GAIN * (goal - rest)
    wanted[:, 2] = np.clip(wanted[:, 2], -VERTICAL_SPEED, VERTICAL_SPEED)
    walls = avoidance.traffic_walls(traffic, rows, scenario.formation.safe_distance, vehicles)
    wanted = avoidance.sidestep(limited(wanted, vehicles.max_speed), walls)
    low, high = np.array(scenario.fence.corners)
    low, high = np.minimum(low, goal - MARGIN), np.maximum(high, goal + MARGIN)
    walls += avoidance.fence_walls(rest, low, high, vehicles)
    velocity = avoidance.safe_velocity(wanted, previous[None], walls, period, vehicles)[0]
    if here[0, 2] - ground < CLEAR_OF_GROUND[0]:
        velocity[:2] = 0.0
    return velocity


def clear_below(row: int, others: np.ndarray, traffic: Traffic, scenario: Scenario) -> bool:
    """Say whether a vehicle can descend where it is, however the `others` climb or sink."""
    others = others & (np.arange(len(others)) != row)
    apart = np.linalg.norm(traffic.positions[others, :2] - traffic.positions[row, :2], axis=1)
    return bool((apart >= _clearance(row, traffic, scenario)[others] - MARGIN / 2).all())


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
        here, needed = spots[row, :2], _clearance(row, traffic, scenario)[taken]
        if (np.linalg.norm(spots[taken, :2] - here, axis=1) < needed).any():
            # A wide safe distance needs a wide search. The extra margin makes the approach end.
            candidates = here + _CANDIDATES * max(1.0, scenario.formation.safe_distance / 5)
            apart = np.linalg.norm(candidates[:, None] - spots[None, taken, :2], axis=2)
            room = np.minimum((apart - needed - MARGIN).min(axis=1), 0)
            inside = (candidates >= np.minimum(low, here)) & (candidates <= np.maximum(high, here))
            spots[row, :2] = candidates[np.where(inside.all(axis=1), room, -np.inf).argmax()]
        taken[row] = True
    return {row: spots[row] for row in rows}


def _clearance(row: int, traffic: Traffic, scenario: Scenario) -> Array:
    return scenario.formation.safe_distance + MARGIN + traffic.doubt + traffic.doubt[row]

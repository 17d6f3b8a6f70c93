"""Velocities for vehicles outside the backbone: climbing, flying home, and making room to land.

The autopilots' own return and landing modes know nothing of other UAVs. So these flights go
through the same collision avoidance as the agents' commands, and the autopilot gets the vehicle
only for a straight descent that is clear of everybody.
"""

import numpy as np

from algconn_ros.backbone.control.controller import CLEAR_OF_GROUND
from algconn_ros.backbone.control.safety import SafetyFilter
from algconn_ros.formation import keep_out
from algconn_ros.formation.avoidance import Traffic
from algconn_ros.formation.geometry import limited
from algconn_ros.formation.terrain_following import climb_along
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import Scenario

APPROACH_GAIN = 0.5
"""Metres a second for each metre from the goal; low enough not to overshoot with a lag of 1 s."""
VERTICAL_SPEED = 1.5
"""The descent rate (m/s) of stock ArduCopter and PX4. Climbs use it too."""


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

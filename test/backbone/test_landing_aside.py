"""A landing on a slope that has another UAV under it, and the ceiling over it."""

import numpy as np
from scenarios import scenario

from algconn_ros.backbone.control.safety import SafetyFilter
from algconn_ros.formation.avoidance import Traffic


def test_the_ceiling_does_not_wedge_a_landing_in_over_a_silent_uav():
    safety = SafetyFilter(
        scenario(
            2,
            origin={"latitude": 36.5720, "longitude": -84.2420},
            terrain={"file": "shipped:jacksboro"},
            radio={"frequency_mhz": 2400},
            fence={"east": [-150, 150], "north": [-150, 150], "altitude": [14, 36]},
        )
    )
    below = safety.terrain.height(np.array([[0.0, 0], [2, 0], [0, 2]]))
    downhill = np.append(below[0] - below[1:], 0)
    wanted = 2 * downhill[None] / np.linalg.norm(downhill)
    positions = np.array([[0, 0, below[0] + 35], [0, 0, below[0] + 31]])
    traffic = Traffic(positions, 0 * positions, np.zeros(2), np.ones(2, bool), np.array([0, 15.0]))

    def speed(aside):
        given = {"previous": wanted, "period": 10, "landing": True, "aside": aside}
        velocity = safety.apply(wanted.copy(), np.array([0]), traffic, np.zeros(1), **given)
        return np.linalg.norm(velocity)

    assert speed(aside=False) < 0.5 < 1.9 < speed(aside=True)

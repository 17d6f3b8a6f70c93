"""A landing on a slope that has another UAV under it, and the ceiling over it."""

import numpy as np
import pytest
from scenarios import scenario

from algconn_ros.backbone.control.safety import SafetyFilter
from algconn_ros.formation._landing import landing_spots
from algconn_ros.formation.avoidance import Traffic

SLOPE = {
    "origin": {"latitude": 36.5720, "longitude": -84.2420},
    "terrain": {"file": "shipped:jacksboro"},
    "radio": {"frequency_mhz": 2400},
    "fence": {"east": [-150, 150], "north": [-150, 150], "altitude": [14, 36]},
}


@pytest.mark.parametrize("bearing", range(0, 360, 45))
def test_a_landing_gets_clear_of_a_silent_uav_under_it_and_keeps_the_ceiling(bearing):
    flown, period, spread = scenario(2, **SLOPE), 0.2, np.array([0, 15.0])
    safety, both, command = SafetyFilter(flown), np.ones(2, bool), np.zeros((1, 3))
    ground, angle = safety.terrain, np.radians(bearing)
    positions = np.array([[0, 0, 35], [2 * np.cos(angle), 2 * np.sin(angle), 31]])
    positions[:, 2] += ground.height(np.zeros(3))
    for _ in range(200):
        traffic = Traffic(positions.copy(), 0 * positions, np.zeros(2), both, spread)
        way = landing_spots([0], both, traffic, flown, ground)[0] - positions[0]
        if not way.any():
            break
        wanted = way[None] * min(2 / np.linalg.norm(way), 1)
        given = {"previous": command, "period": period, "landing": True}
        command = safety.apply(wanted, np.array([0]), traffic, np.zeros(1), **given)
        positions[0] += period * command[0]
        assert positions[0, 2] - ground.height(positions[0]) < 36
    assert np.linalg.norm(positions[0, :2] - positions[1, :2]) > 15 + flown.formation.safe_distance

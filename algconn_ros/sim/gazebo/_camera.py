"""Where the camera of Gazebo's window starts."""

import math

import numpy as np
from transforms3d.euler import euler2mat

from algconn_ros.geo.terrain import lattice
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import Scenario
from algconn_ros.scenario.terrain import ground_of

FIELD_OF_VIEW = 60.0
"""Degrees from side to side. Gazebo's usual 90 would shrink the far UAVs and stretch the near."""
PITCH = math.radians(48)
"""Steep enough to keep the sky out and see into valleys, and flat enough to show heights."""
ASPECT = 1.4
"""Width over height of the scene in the window as it opens, with room for the buttons."""
FILLED = 0.85
"""The share of the view that the flight takes. The rest is for the names."""


def first_pose(scenario: Scenario) -> tuple[float, ...]:
    """Return x, y, z, roll, pitch and yaw of a camera that looks north at the whole flight."""
    axes = euler2mat(0, PITCH, math.pi / 2)  # its columns point ahead, left and up
    seen = sights(scenario) @ axes
    across = FILLED * math.tan(math.radians(FIELD_OF_VIEW / 2))
    slopes = np.array([across, across / ASPECT])
    # Each side of the view is moved in until it touches a point. The camera is where they meet.
    high = (seen[:, 1:] - slopes * seen[:, :1]).max(axis=0)
    low = (seen[:, 1:] + slopes * seen[:, :1]).min(axis=0)
    position = axes @ [((low - high) / (2 * slopes)).min(), *(low + high) / 2]
    return (*position.tolist(), 0.0, PITCH, math.pi / 2)


def sights(scenario: Scenario) -> Array:
    """Return the teams' ways and the formation's outline, on the ground and at flying height."""
    formation, ground = scenario.formation, ground_of(scenario, true=True)
    # The squared offsets along an axis add up to radius², so few UAVs come near a whole radius.
    reach = max(0.6 * formation.radius, formation.spacing * math.sqrt(len(scenario.uavs)))
    places = [*(lattice((-reach, -reach), (reach, reach), 2).reshape(-1, 2) + formation.centre[:2])]
    for team in scenario.clusters:
        places += [team.position, *(team.walk.waypoints if team.walk else ())]
    level = np.array(places, dtype=float)
    low = ground.above(level, 0.0) if ground else np.pad(level, ((0, 0), (0, 1)))
    return np.vstack([low, low + np.array([0, 0, formation.centre[2]])])

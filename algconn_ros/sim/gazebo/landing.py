"""Stands in for an autopilot's land detector, since Gazebo's controller never stops the motors."""

import numpy as np

from algconn_ros.graph.spectrum import Array

TOUCHING = 0.5
"""A body this close (m) to the ground's height may rest on it: the mesh is flat between cells."""
STOPPED = 0.15
"""A vehicle that sinks more slowly (m/s) has been stopped. The slowest landing sinks at 0.4."""
PRESSING = 4.0
"""A descent (m/s) that takes as much thrust away as the controller can."""


def pressed_down(velocity: Array, height: float, climb: float) -> Array:
    """Return the command, or one that puts the weight of a landed vehicle on the ground.

    At nearly the thrust for hovering it has no grip, and would slide down any slope. `climb` is
    its speed along its own vertical axis.
    """
    landed = velocity[2] < 0 and height < TOUCHING and abs(climb) < STOPPED
    return np.array([0.0, 0.0, -PRESSING]) if landed else velocity

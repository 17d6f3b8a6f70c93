"""From the agents' world-frame velocities to the commands of Gazebo's multicopter controller."""

from collections.abc import Sequence

import numpy as np
from transforms3d.euler import quat2euler
from transforms3d.quaternions import quat2mat

from algconn_ros.graph.spectrum import Array

YAW_GAIN = 0.5


def body_command(velocity: Array, attitude: Sequence[float]) -> tuple[Array, float]:
    """Return the linear velocity in the body frame, and a yaw rate that keeps the nose east.

    `attitude` is the quaternion (w, x, y, z). The controller's frame includes the tilt: turning by
    the yaw alone would make a vehicle sink in level flight. One NaN would drop the vehicle for
    good, so anything that is not finite becomes a stop.
    """
    if not (np.isfinite(velocity).all() and np.isfinite(attitude).all()):
        return np.zeros(3), 0.0
    return quat2mat(attitude).T @ velocity, -YAW_GAIN * float(quat2euler(attitude)[2])

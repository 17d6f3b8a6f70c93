"""Draws the swarm together when it is about to pass the power limit.

Placement keeps the setpoints within the limit. But a UAV that swerves around another, or falls
behind, stretches its links. Then all UAVs give way along the gradient of the power, each by what it
hears itself. Collision avoidance comes after this, and has the last word.
"""

import numpy as np

from algconn_ros.formation._power_margins import ABOVE_SETPOINTS, GUARD_STRONGEST, GUARD_THRESHOLD
from algconn_ros.formation.avoidance import Traffic
from algconn_ros.graph.spectrum import Array, laplacian

LOOK_AHEAD = 1.5
"""Seconds. The vehicles' lag and their braking take about this long."""
SECONDS_TO_CORRECT = 0.5


def power_guard(
    weights: Array, traffic: Traffic, setpoints: Array, planned_velocities: Array, max_power: float
) -> Array:
    """Return a velocity to add for every UAV; zero while the power is safely within the limit."""
    # Only unplanned motion counts ahead: a turn keeps the power, but its tangent does not.
    soon = traffic.positions + LOOK_AHEAD * (traffic.velocities - planned_velocities)
    stiffness = laplacian(weights)

    def power(points: Array) -> float:
        return float(np.vdot(points, stiffness.dot(points)))

    expected = max(power(traffic.positions), power(soon))
    allowed = max(GUARD_THRESHOLD * max_power, ABOVE_SETPOINTS * power(setpoints))
    if expected <= allowed:
        return np.zeros(soon.shape)
    gradient = 2 * stiffness @ soon
    excess = min(expected - allowed, GUARD_STRONGEST * allowed)
    return -gradient * excess / (SECONDS_TO_CORRECT * max(float((gradient**2).sum()), 1e-300))

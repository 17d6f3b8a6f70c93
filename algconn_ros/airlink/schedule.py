"""The formation as a schedule: one record says where everyone belongs for the next seconds.

Placement streams a formation at the control rate. Over the air goes only its place, speed and turn
at one instant, from which every computer works out the stream again. The sender does so too, and
sends a new record when the two have drifted apart.
"""

from dataclasses import replace

import numpy as np

from algconn_ros.backbone.reference import Reference
from algconn_ros.formation.geometry import turned
from algconn_ros.scenario.model import Scenario

HORIZON = 2.0
"""Seconds for which a record is followed. That outlasts the loss of one renewal."""
PLACE_TOLERANCE, SPEED_TOLERANCE = 0.2, 0.3
"""The drift (m, m/s) that calls for a new record. A gust moves a UAV by more."""


def advanced(reference: Reference, age: float, horizon: float = HORIZON) -> Reference:
    """Return a formation `age` seconds on. Past the horizon it is at rest."""
    seconds, going = min(max(age, 0.0), horizon), float(age < horizon)
    rate, acceleration = reference.turn_rate, reference.turn_acceleration
    # A turn that is slowing down ends there, and does not swing back.
    turning = min(seconds, -rate / acceleration) if rate * acceleration < 0 else seconds
    angle, still_turning = (
        (rate + acceleration * turning / 2) * turning,
        going * (turning == seconds),
    )
    offsets, waypoints, velocities = reference.offsets, reference.waypoints, reference.velocities
    if waypoints is not None and velocities is not None:
        flying, speed = seconds, float(np.linalg.norm(velocities, axis=1).max())
        if not reference.moving:  # it grows or shrinks, and the places are the waypoints
            offsets = offsets + velocities * seconds
        elif speed:
            flying = min(seconds, float(np.linalg.norm(offsets - waypoints, axis=1).max()) / speed)
        waypoints = turned(waypoints + velocities * flying, angle)
        velocities = turned(velocities, angle) * going * (flying == seconds)
    return replace(
        reference,
        offsets=turned(offsets, angle),
        centre=reference.centre + reference.centre_velocity * seconds,
        centre_velocity=reference.centre_velocity * going,
        turn_rate=(rate + acceleration * turning) * still_turning,
        turn_acceleration=acceleration * still_turning,
        waypoints=waypoints,
        velocities=velocities,
    )


def has_drifted(expected: Reference, real: Reference, scenario: Scenario) -> bool:
    """Say whether those who follow `expected` must be told of `real`."""
    if any(
        getattr(expected, name) != getattr(real, name)
        for name in ("revision", "members", "moving", "teams_left_out", "stuck")
    ):
        return True
    rows, lag = np.array(real.members), scenario.vehicles.lag
    places = [each.on_the_way(0.0, scenario)[rows] for each in (expected, real)]
    speeds = [each.feed_forward(places[1], 0.0, lag, rows) for each in (expected, real)]
    return bool(
        np.abs(places[0] - places[1]).max() > PLACE_TOLERANCE
        or np.abs(speeds[0] - speeds[1]).max() > SPEED_TOLERANCE
    )
